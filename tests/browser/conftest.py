import json
import os
import secrets
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import chromium
import pytest
from playwright.sync_api import expect

ROOT = Path(__file__).resolve().parents[2]
BINDER = ROOT / ".venv-binder" / "bin"


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.browser)


# Playwright runs an event loop while it is open, so it must not outlive the browser tests.
@pytest.fixture(scope="module")
def browser(require):
    require(chromium.find_browser(), chromium.MISSING)
    with chromium.launch() as running:
        yield running


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        yield context.new_page()


def post_build(folder, env):
    """Run Binder's last step, and return what it prints."""
    command = [ROOT / "postBuild"]
    return subprocess.check_output(command, env=env, cwd=folder, text=True)


@dataclass
class Lab:
    """JupyterLab as Binder sets it up and `make lab` starts it, on a copy in `folder`."""

    url: str
    token: str
    folder: Path
    env: dict

    def post_build(self):
        return post_build(self.folder, self.env)

    def run(self, page, file):
        self.open(page, file)
        self.run_all(page)

    def open(self, page, file):
        """Open `file` as a notebook and wait for its kernel."""
        page.goto(f"{self.url}lab/tree/{file}?token={self.token}&reset")
        idle = page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]")
        expect(idle).to_be_visible(timeout=120_000)

    def run_all(self, page):
        """Run the open notebook from the top and check that no cell failed."""
        failures = page.evaluate(
            """async () => {
                const panel = jupyterapp.shell.currentWidget;
                await panel.sessionContext.ready;
                await panel.sessionContext.session.kernel.info;
                await jupyterapp.commands.execute('notebook:run-all-cells');
                return panel.model.toJSON().cells
                    .filter(cell => cell.cell_type === 'code' && cell.source)
                    .filter(cell => !cell.execution_count
                        || cell.outputs.some(output => output.output_type === 'error'));
            }"""
        )
        assert failures == []


@pytest.fixture(scope="module")
def lab(browser, require, tmp_path_factory):
    require((BINDER / "jupyter-lab").exists(), "Binder's environment is missing; run `make test`.")
    home = tmp_path_factory.mktemp("home")
    folder = home / "repository"
    for name in ("book", "scripts"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "_toc.yml", folder)
    env = {k: v for k, v in os.environ.items() if not k.startswith(("JUPYTER", "XDG", "PYTHON"))}
    env |= {
        "HOME": str(home),
        "PATH": f"{BINDER}{os.pathsep}{env['PATH']}",
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        "JUPYTER_TOKEN": secrets.token_hex(16),
    }
    post_build(folder, env)
    settings = home / ".jupyter/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    command = [
        BINDER / "python",
        "scripts/lab.py",
        "--no-browser",
        "--ip=127.0.0.1",
        "--port=0",
        "--allow-root",
        "--expose-app-in-browser",
        # These three would call other hosts.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with (
        open(home / "lab.log", "w", encoding="utf-8") as log,
        subprocess.Popen(command, env=env, cwd=folder, stdout=log, stderr=log) as server,
    ):
        try:
            deadline = time.monotonic() + 120
            # The server writes this page just after the file that holds its address.
            while not list(home.glob("runtime/jpserver-*.html")):
                assert server.poll() is None, (home / "lab.log").read_text()
                assert time.monotonic() < deadline, "JupyterLab did not start."
                time.sleep(0.2)
            info = json.loads(next(home.glob("runtime/jpserver-*.json")).read_text())
            yield Lab(info["url"], env["JUPYTER_TOKEN"], folder, env)
        finally:
            # The server can lose the signal while it writes to its log. Its kernels follow it out.
            server.terminate()
            try:
                server.wait(timeout=20)
            except subprocess.TimeoutExpired:
                server.kill()
