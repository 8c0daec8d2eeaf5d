"""Find a browser and serve a folder to it, for previews and for the browser tests."""

import functools
import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_MAC = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
MISSING = "No Chromium or Chrome was found; install one, or set BOOK_BROWSER to its path."


def find_browser() -> str | None:
    """Return the path of the browser that ``BOOK_BROWSER`` names, or of one on the PATH."""
    names = [os.environ["BOOK_BROWSER"]] if "BOOK_BROWSER" in os.environ else [*_NAMES, _MAC]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def launch() -> Iterator[Browser]:
    """Start a headless browser that can look up no host but this machine."""
    if (path := find_browser()) is None:
        raise SystemExit(MISSING)
    rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
    # Without a screen, Chromium would emulate a graphics card, which is slower than having none.
    options = [rules, "--disable-quic", "--disable-gpu"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=options)
        yield browser
        browser.close()


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def serve(folder: Path) -> Iterator[str]:
    """Serve `folder` on a free port of this machine, and yield its address."""
    handler = functools.partial(_Quiet, directory=str(folder))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def visit(page: Page, url: str) -> None:
    """Open a page of the book and wait until its mathematics is typeset."""
    page.goto(url)
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    page.evaluate("async () => { await document.fonts.ready }")


def broken_maths(page: Page) -> list[str]:
    """Return the text of each formula that MathJax left out or could not read."""
    return page.evaluate(
        """() => [
            ...document.querySelectorAll('.math:not(:has(mjx-container))'),
            ...document.querySelectorAll('mjx-merror, mjx-mtext[style*="red"]'),
        ].map(e => (e.closest('.math') ?? e).textContent)"""
    )


def overflowing_equations(page: Page) -> list[str]:
    """Return the start of each displayed equation that is wider than its box, and so scrolls."""
    return page.evaluate(
        """() => [...document.querySelectorAll('div.math')].filter(box => {
            const math = box.querySelector('mjx-math');
            return math && math.offsetWidth > math.parentElement.clientWidth + 1;
        }).map(box => box.id || box.querySelector('mjx-assistive-mml').textContent.slice(0, 50))"""
    )


def weight(page: Page) -> int:
    """Return the bytes, uncompressed, of the page and all that it loaded but MathJax."""
    return page.evaluate(
        """() => performance.getEntries()
            .filter(entry => entry.decodedBodySize && !entry.name.includes('/mathjax/'))
            .reduce((sum, entry) => sum + entry.decodedBodySize, 0)"""
    )


def unfold(page: Page) -> None:
    """Open the solutions and the folded algebra, leaving folded code as it is."""
    page.locator(".toggle-hidden").evaluate_all(
        "boxes => boxes.forEach(box => box.classList.remove('toggle-hidden'))"
    )
    # The theme animates the opening.
    page.wait_for_timeout(600)
