"""Score `reconstruct` on the nine experiments of the second AnDi challenge, into results/andi.csv.

The tracks are drawn afresh and scored by the organisers' package, which `andi_peer.py` runs in an
environment of its own. The winner's scores are on the challenge's own tracks, not on these.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tembm

HERE = Path(__file__).resolve().parent
NOISE = 0.12  # pixels, as the challenge states
SEED = 2026  # the constants of `reconstruct` were chosen on another draw

# U-AnD-ME (team UCL SAM), from web_app/data/segmentation/per_experiment.json in the organiser's
# repository gorkamunoz/andi-j.
WINNER_ERROR = [0.073, 0.289, 0.049, 0.098, 0.111, 0.115, 0.142, 0.130, 0.061]
WINNER_JACCARD = [0.26, 0.69, 0.99, 0.96, 0.89, 0.61, 0.53, 1.00, 0.91]


def peer_python() -> Path:
    """Return a Python that has andi-datasets, installing it on first use."""
    home, pins = HERE.parent / ".venv-andi", HERE / "andi.txt"
    python, stamp = home / "bin" / "python", home / "installed.txt"
    if not stamp.exists() or stamp.read_text("utf-8") != pins.read_text("utf-8"):
        print(f"Installing andi-datasets into {home.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", pins], check=True)
        stamp.write_text(pins.read_text("utf-8"), "utf-8")
    return python


def analyse(points: pd.DataFrame) -> tuple[dict[str, float], pd.DataFrame]:
    """Return the scores by point of one experiment, and its segments in the challenge's terms."""
    start = time.process_time()
    found = tembm.reconstruct(points[["particle", "frame", "x", "y"]], noise=NOISE)
    seconds = time.process_time() - start
    both = points.merge(found.to_frame(), on=["particle", "frame"], validate="one_to_one")
    scores = {
        "tracks": len(found.h),
        "points": len(both),
        "seconds": round(seconds, 1),
        "point_error": np.mean(np.abs(2 * both["h"] - both["alpha"])),
        "coverage": both["alpha"].between(2 * both["low"], 2 * both["high"]).mean(),
    }
    segments = found.segments()
    first_frame = segments.groupby("particle")["start"].transform("min")
    segments = segments.assign(
        end=segments["stop"] - first_frame, alpha=2 * segments["h"], D=segments["scale"] ** 2 / 2
    )
    return scores, segments[["particle", "end", "alpha", "D"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", type=Path, help="a Python that has andi-datasets already")
    parser.add_argument("--folder", type=Path, default=HERE.parent / "_build" / "andi")
    options = parser.parse_args()
    peer = [options.python or peer_python(), HERE / "andi_peer.py"]
    folder = options.folder  # keeps the draw for the next run
    folder.mkdir(parents=True, exist_ok=True)

    rows, segments = [], []
    for experiment in range(1, 10):
        file = folder / f"points-{experiment}.csv"
        if not file.exists():
            subprocess.run([*peer, "draw", folder, str(SEED), str(experiment)], check=True)
        scores, found = analyse(pd.read_csv(file))
        rows.append({"experiment": experiment} | scores)
        segments.append(found.assign(experiment=experiment))
    pd.concat(segments).to_csv(folder / "found.csv", index=False)
    subprocess.run([*peer, "score", folder], check=True)

    table = pd.DataFrame(rows).merge(pd.read_csv(folder / "scores.csv"))
    table = table.assign(winner_error=WINNER_ERROR, winner_jaccard=WINNER_JACCARD).round(3)
    table.to_csv(HERE / "results" / "andi.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
