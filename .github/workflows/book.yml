name: Test and publish the book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: book-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      BOOK_REPO_URL: ${{ github.server_url }}/${{ github.repository }}
      BOOK_BROWSER: google-chrome
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - name: Keep the downloads outside the checkout
        run: echo "TEMBM_DATA=$RUNNER_TEMP/tembm-data" >> "$GITHUB_ENV"
      - uses: actions/cache@v6
        with:
          path: ${{ runner.temp }}/tembm-data
          # A cache cannot be changed, so each run saves its own: a file that came late is kept too.
          key: data-${{ hashFiles('tembm/data/downloads.csv') }}-${{ github.run_id }}
          restore-keys: data-${{ hashFiles('tembm/data/downloads.csv') }}-
      - run: make lint
      - name: Fetch what data can be had
        shell: bash
        run: |
          if ! make data | tee "$RUNNER_TEMP/data.log"; then
            echo "::warning title=Missing data::$(tail -n 1 "$RUNNER_TEMP/data.log") Chapters that need them are published without results."
          fi
      - name: Build the book and test it
        # One call builds the site once. The PDF comes last, since it adds a link to the pages.
        run: make test check-install pdf
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
