"""Measure each chapter against its budgets: run time, memory and the live sliders' redraw.

Chapters run as a reader runs them, in a live kernel, one at a time. The time in the build, which
also draws every slider frame, and the page's weight are read from the last `make book`.
Writes benchmarks/results/book.csv. Needs Linux or macOS, and a browser.
"""

import csv
import json
import pickle
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "scripts"), str(ROOT / "book/_ext")]

import chromium  # noqa: E402
from bookhooks.execution import absent_downloads  # noqa: E402
from livebook.assemble import make_notebooks  # noqa: E402
from livebook.contents import read_pages  # noqa: E402

RESULTS = ROOT / "benchmarks/results/book.csv"
COLUMNS = ["chapter", "build_s", "live_s", "memory_mb", "redraw_s", "page_mb"]

# Move every slider to both ends as soon as it is made, while its cell's variables still hold.
SETUP = """
import time as _time, tembm as _tembm
_explore, _redraws = _tembm.explore, []

def _ends(slider):
    if hasattr(slider, "options"):
        return "index", [0, len(slider.options) - 1]
    ends = [slider.min, slider.max]
    return "value", [slider.base**end for end in ends] if hasattr(slider, "base") else ends

def _timed(draw, **sliders):
    box = _explore(draw, **sliders)
    for slider in sliders.values():
        setting, ends = _ends(slider)
        for value in (*ends, getattr(slider, setting)):
            start = _time.perf_counter()
            setattr(slider, setting, value)
            _redraws.append(_time.perf_counter() - start)
    return box

_tembm.explore = _timed
"""
REPORT = """
import json as _json, resource as _resource, sys as _sys
_peak = _resource.getrusage(_resource.RUSAGE_SELF).ru_maxrss
print(_json.dumps([_peak * (1 if _sys.platform == "darwin" else 1024), _redraws]))
"""


def run_live(notebook: nbformat.NotebookNode) -> tuple[float, float, float]:
    """Return the run time (s), the peak memory (MB) and the slowest redraw (s)."""
    code = nbformat.v4.new_code_cell
    notebook.cells = [code(SETUP), *notebook.cells, code(REPORT)]
    start = time.perf_counter()
    NotebookClient(notebook, extra_arguments=["--log-level=ERROR"]).execute()
    elapsed = time.perf_counter() - start
    peak, redraws = json.loads(notebook.cells[-1].outputs[0].text)
    return elapsed - sum(redraws), peak / 1e6, max(redraws, default=0)


def page_weights(docnames: list[str]) -> dict[str, float]:
    """Return what a browser loads for each page (MB), MathJax aside."""
    weights = {}
    with chromium.serve(ROOT / "_build/html") as address, chromium.launch() as browser:
        for name in docnames:
            with browser.new_page() as page:
                chromium.visit(page, f"{address}/{name}.html")
                weights[name] = chromium.weight(page) / 1e6
    return weights


def main() -> None:
    with open(ROOT / "_build/.doctrees/environment.pickle", "rb") as file:
        built = pickle.load(file).nb_metadata
    pages = [page for page in read_pages(ROOT) if page.runs]
    if absent := [page.docname for page in pages if absent_downloads(page.header)]:
        raise SystemExit(f"{absent[0]} lacks its data; run `make data` and `make book` first.")
    weights = page_weights([page.docname for page in pages])
    notebooks = make_notebooks(ROOT, read_pages(ROOT), linked=True)
    rows: list[list[str]] = []
    print(*COLUMNS, sep="\t")
    for page in pages:
        name = page.docname
        build = built[name]["exec_data"]["runtime"]
        live, memory, redraw = run_live(notebooks[name])
        costs = [f"{build:.0f}", f"{live:.0f}", f"{memory:.0f}", f"{redraw:.2f}"]
        rows.append([Path(name).name, *costs, f"{weights[name]:.2f}"])
        print(*rows[-1], sep="\t", flush=True)
    RESULTS.parent.mkdir(exist_ok=True)
    with open(RESULTS, "w", encoding="utf-8", newline="") as table:
        csv.writer(table, lineterminator="\n").writerows([COLUMNS, *rows])


if __name__ == "__main__":
    main()
