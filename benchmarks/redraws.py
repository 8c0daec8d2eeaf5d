"""Time the playground's redraws, on the site and in a notebook, at settings drawn at random.

The site's time runs from a slider's event to the finished layout, without the painting. The
notebook's runs from a slider's new value to the encoded picture, without the browser's share.
Writes benchmarks/results/redraws.csv. Run `make book` first; needs a browser.
"""

import argparse
import csv
import sys
import time
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path += [str(ROOT / "scripts"), str(ROOT / "book/_ext")]

import chromium  # noqa: E402
from livebook.assemble import make_notebooks  # noqa: E402
from livebook.contents import read_pages  # noqa: E402

RESULTS = ROOT / "benchmarks/results/redraws.csv"
PAGE = "book/playground"
MOVES = 100

MOVE_ON_SITE = """([which, share]) => {
    const input = document.querySelectorAll('.tembm-playground input')[which];
    input.value = Number(input.min) + share * (input.max - input.min);
    const start = performance.now();
    input.dispatchEvent(new Event('input'));
    document.querySelector('.panels').getBoundingClientRect();
    return performance.now() - start;
}"""

Move = tuple[int, float]  # which slider, and how far along it


def on_site(site: Path, moves: list[Move]) -> list[float]:
    """Return the milliseconds that each move takes."""
    with chromium.serve(site) as address, chromium.launch() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 850})
        chromium.visit(page, f"{address}/{PAGE}.html")
        return [page.evaluate(MOVE_ON_SITE, list(move)) for move in moves]


def in_notebook(moves: list[Move]) -> list[float]:
    """Return the milliseconds of processor time that each move takes."""
    matplotlib.use("Agg")
    names: dict[str, Any] = {}
    for cell in make_notebooks(ROOT, read_pages(ROOT), linked=True)[PAGE].cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    sliders = list(names["sliders"].values())
    times = []
    for which, share in moves:
        slider = sliders[which]
        place = slider.min + share * (slider.max - slider.min)
        start = time.process_time()
        slider.value = slider.base**place if hasattr(slider, "base") else place
        times.append(1000 * (time.process_time() - start))
        if "<img" not in names["picture"].value:
            raise SystemExit(f"A redraw failed: {names['picture'].value}")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--site", type=Path, default=ROOT / "_build/html")
    site = parser.parse_args().site
    rng = np.random.default_rng(0)
    moves = [(int(rng.integers(5)), rng.random()) for _ in range(MOVES)]
    rows = [["where", "median_ms", "p95_ms", "slowest_ms"]]
    for where, times in [("site", on_site(site, moves)), ("notebook", in_notebook(moves))]:
        rows.append([where, *(f"{ms:.0f}" for ms in np.percentile(times, [50, 95, 100]))])
    print(*("\t".join(row) for row in rows), sep="\n")
    with open(RESULTS, "w", newline="", encoding="utf-8") as table:
        csv.writer(table, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main()
