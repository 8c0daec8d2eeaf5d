"""Lost points that a tracker wrote down as if they were positions."""

import numpy as np
import pandas as pd

from tembm.readers.notes import note

_PLACEHOLDERS = (0, -1, -999, -9999)
_JUMP = 10  # times a path's median step: 6.7 standard deviations of a Gaussian step in one axis


def infinite_to_gaps(x: np.ndarray) -> np.ndarray:
    """Return the points (points, dims) with NaN for each that has an infinite coordinate."""
    lost = np.isinf(x).any(axis=1, keepdims=True)
    if not lost.any():
        return x
    note(f"{lost.sum():,} infinite position(s) were taken for gaps.")
    return np.where(lost, np.nan, x)


def note_placeholders(x: np.ndarray, starts: np.ndarray) -> None:
    """Note if paths jump to a point such as (0, 0) or (-1, -1), exactly.

    `x` (points, dims) holds the paths end to end, and they begin at the rows `starts`. A path
    that starts at the origin, or comes to it by an ordinary step, draws no note.
    """
    first = np.isin(np.arange(len(x)), starts)
    for code in _PLACEHOLDERS:
        at_code = (x == code).all(axis=1)
        if (at_code & ~first).any() and _reached_by_jumps(x, first, at_code):
            point = ", ".join([str(code)] * x.shape[1])
            note(
                f"{at_code.sum():,} point(s) lie at exactly ({point}), far from their "
                "neighbours. If the tracker writes that for a lost point, it biases H. To make "
                f"them gaps, pass missing={code} to the reader."
            )


def _reached_by_jumps(x: np.ndarray, first: np.ndarray, at_code: np.ndarray) -> bool:
    """Compare the steps to and from the marked points with the other steps of their paths."""
    steps = pd.Series(np.linalg.norm(x - np.roll(x, 1, axis=0), axis=1)).mask(first)
    from_code = np.roll(at_code, 1)
    ordinary = steps.where(~at_code & ~from_code & (steps > 0))
    ratios = steps / ordinary.groupby(first.cumsum()).transform("median")
    leaving_origin = np.roll(at_code & first, 1)
    return ratios[(at_code != from_code) & ~leaving_origin].dropna().median() > _JUMP
