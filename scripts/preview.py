"""Build one page of the book and photograph it from top to bottom."""

import argparse
import io
import subprocess
import sys
from pathlib import Path

import chromium
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
COLUMN_HEIGHT = 1400


def build(docname: str, folder: Path) -> None:
    """Build the page as a book of its own, and print the warnings that concern it."""
    toc = folder / "_toc.yml"
    toc.write_text(
        f"format: jb-book\nroot: {docname}\nchapters:\n- file: book/appendix/references\n"
    )
    command = ["build", str(ROOT), "--toc", str(toc), "--path-output", str(folder)]
    start = "from jupyter_book.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", start, *command], capture_output=True, text=True)
    print(*(x for x in done.stderr.splitlines() if "myst.xref_missing" not in x), sep="\n")
    print(*(x for x in done.stdout.splitlines() if "Executed notebook" in x), sep="\n")
    if done.returncode:
        raise SystemExit(done.returncode)


def photograph(site: Path, docname: str, folder: Path, phone: bool, dark: bool) -> None:
    """Write the page, solutions open, as sheets of side-by-side columns."""
    with chromium.serve(site) as address, chromium.launch() as browser:
        page = browser.new_page(
            viewport={"width": 390 if phone else 1400, "height": 900},
            color_scheme="dark" if dark else "light",
        )
        chromium.visit(page, f"{address}/{docname}.html")
        # A full-page photograph resizes the window, and would catch the sidebar as it slides.
        page.add_style_tag(content="* { transition: none !important }")
        chromium.unfold(page)
        for equation in chromium.overflowing_equations(page):
            print("Scrolls, as it may on a phone:" if phone else "Too wide:", equation)
        print(f"The page weighs {chromium.weight(page) / 1e6:.2f} MB, MathJax aside.")
        box = page.locator("article.bd-article").bounding_box()
        assert box is not None
        shot = Image.open(io.BytesIO(page.screenshot(full_page=True)))
    left, right = (0, 390) if phone else (int(box["x"]), int(box["x"] + box["width"]))
    tops = range(0, shot.height, COLUMN_HEIGHT)
    across, pitch = 4 if phone else 2, right - left + 10
    view = ("phone" if phone else "wide") + ("-dark" if dark else "")
    for old in folder.glob(f"{view}-[0-9]*.png"):
        old.unlink()
    for number, first in enumerate(range(0, len(tops), across), start=1):
        sheet = Image.new("RGB", (across * pitch, COLUMN_HEIGHT), "grey")
        for column, top in enumerate(tops[first : first + across]):
            sheet.paste(shot.crop((left, top, right, top + COLUMN_HEIGHT)), (column * pitch, 0))
        sheet.save(path := folder / f"{view}-{number}.png")
        print(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("page", type=Path, help="a Markdown file under book/")
    parser.add_argument("--phone", action="store_true", help="390 px wide")
    parser.add_argument("--dark", action="store_true", help="the dark theme")
    parser.add_argument("--site", type=Path, help="photograph this built site; build nothing")
    options = parser.parse_args()
    docname = options.page.resolve().relative_to(ROOT).with_suffix("").as_posix()
    folder = ROOT / "_build" / "preview" / options.page.stem
    folder.mkdir(parents=True, exist_ok=True)
    if options.site is None:
        build(docname, folder)
    photograph(options.site or folder / "_build/html", docname, folder, options.phone, options.dark)


if __name__ == "__main__":
    main()
