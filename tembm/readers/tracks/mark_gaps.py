"""Lost points that a tracker wrote down as if they were positions."""

import numpy as np
import pandas as pd

_PLACEHOLDERS = (0, -1, -999, -9999)
_JUMP = 10  # times a path's median step


def infinite_to_gaps(x: np.ndarray, notes: list[str]) -> np.ndarray:
    """Return the points (points, dims) with NaN for each that has an infinite coordinate."""
    infinite = np.isinf(x)
    if not infinite.any():
        return x
    lost = infinite.any(axis=1)
    notes.append(f"{lost.sum():,} infinite position(s) were taken for gaps.")
    return np.where(lost[:, None], np.nan, x)


def placeholder_notes(x: np.ndarray, starts: np.ndarray) -> list[str]:
    """Warn if paths jump to a point such as (0, 0) or (-1, -1), exactly.

    `x` (points, dims) holds the paths end to end, and they begin at the rows `starts`. A path
    that starts at the origin, or comes to it by an ordinary step, draws no warning.
    """
    notes = []
    for code in _PLACEHOLDERS:
        at_code = x[:, 0] == code
        at_code[starts[starts < len(x)]] = False
        if not at_code.any():
            continue
        at_code = (x == code).all(axis=1)
        if at_code.any() and _reached_by_jumps(x, starts, at_code):
            point = ", ".join([str(code)] * x.shape[1])
            notes.append(
                f"{at_code.sum():,} point(s) lie at exactly ({point}), far from their neighbours. "
                "If the tracker writes that for a lost point, it biases H: set them to NaN, or "
                f"pass missing={code} to the reader."
            )
    return notes


def _reached_by_jumps(x: np.ndarray, starts: np.ndarray, at_code: np.ndarray) -> bool:
    """Compare the steps to and from the marked points with the other steps of their paths."""
    path = np.searchsorted(starts, np.arange(len(x)), side="right")
    steps = np.linalg.norm(np.diff(x, axis=0), axis=1)
    within = path[1:] == path[:-1]
    crossing = within & (at_code[1:] != at_code[:-1])
    crossing &= ~(at_code[:-1] & np.isin(np.arange(len(steps)), starts))  # leaving the origin
    ordinary = within & ~at_code[1:] & ~at_code[:-1] & (steps > 0)
    usual = pd.Series(steps[ordinary]).groupby(path[1:][ordinary]).median()
    ratios = steps[crossing] / usual.reindex(path[1:][crossing])
    return bool(ratios.count()) and ratios.median() > _JUMP
