"""Paths that are taken as independent, but share a signal."""

import numpy as np
from scipy import stats

from tembm.estimation.tracks import Tracks

MOST_PATHS, MOST_SIGNS = 256, 4000  # compared at most, since the cost grows as the paths squared
SPACING = 3  # the signs of every third second difference are all but independent
SHARED_CHANCE = 1e-4  # a correlation counts below this p-value
HARMFUL_INFLATION = 1.2


def moving_together(correlation: float, inflation: float) -> str | None:
    """Warn if the correlation between groups makes the evidence look stronger than it is."""
    if inflation < HARMFUL_INFLATION:
        return None
    return (
        f"Paths taken as independent move together (root mean square correlation "
        f"{correlation:.2f}), so the p-values may be too small. Pass groups= with one label "
        "for all paths that share a signal, or subtract the common signal."
    )


def correlation_between(tracks: Tracks, groups: np.ndarray) -> float:
    """Return the root mean square correlation r between groups, or 0 if it is within chance.

    It is read from the signs of second differences, which ignore scale and outliers. If Gaussian,
    the signs correlate as ``(2 / pi) arcsin(r)``. Paths are aligned by their first points, as the
    groups of `classify` are, so a signal shared by tracks that start at different times is missed.
    """
    signs = _signs(tracks, _longest_of_each(tracks, groups)[:MOST_PATHS])
    agreement = signs @ signs.T
    shared = abs(signs) @ abs(signs).T
    pairs = np.triu(shared > 1, k=1)
    if not pairs.any():
        return 0.0
    squares, shared = agreement[pairs] ** 2, shared[pairs]
    # For independent paths, a sum of n random signs has the mean square n.
    if stats.chi2.sf(np.sum(squares / shared), len(shared)) > SHARED_CHANCE:
        return 0.0
    mean_square = np.sum(squares - shared) / np.sum(shared * (shared - 1))
    return float(np.sin(np.pi / 2 * np.sqrt(max(mean_square, 0))))


def _longest_of_each(tracks: Tracks, groups: np.ndarray) -> np.ndarray:
    """Return the longest path of each group, which speaks for it. The longest come first."""
    by_length = np.argsort(-tracks.lengths, kind="stable")
    _, first_of_group = np.unique(groups[by_length], return_index=True)
    return by_length[np.sort(first_of_group)]


def _signs(tracks: Tracks, paths: np.ndarray) -> np.ndarray:
    """Return a row of signs for each of `paths`, with 0 at gaps and after its end."""
    count = min(tracks.lengths.max() // SPACING, MOST_SIGNS)
    rows = np.zeros((len(paths), count, tracks.x.shape[1]))
    for row, start, length in zip(rows, tracks.starts[paths], tracks.lengths[paths], strict=True):
        second = np.diff(tracks.x[start : start + length], 2, axis=0)[::SPACING][:count]
        row[: len(second)] = second
    return np.sign(np.nan_to_num(rows)).reshape(len(paths), -1)
