"""The warnings that are particular to a fit."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from tembm._summary import pvalue_in_words
from tembm.estimation.quadratic import PATCH
from tembm.inference.fit.window_table import WindowTable

MANY = 0.1  # a share of the windows that is worth a warning
UNLIKELY = 0.001  # a p-value that is worth a warning


def about_windows(table: WindowTable, groups: np.ndarray | None) -> Iterator[str]:
    """Warn if many windows give no estimate of their own, or if the estimates have a trend."""
    if table.lost > MANY:
        yield (
            f"{table.lost:.0%} of the windows are not used: they lack {PATCH + 1} moving points "
            "in a row. Look for stuck particles, filled-in values and poor tracking."
        )
    if table.swamped > MANY:
        yield (
            f"Noise swamps the motion for about {table.swamped:.0%} of the time, and H cannot be "
            "measured there. The fit assumes that H keeps the trend with speed that it has "
            "elsewhere. Leave out stuck particles, or pass a larger stride=."
        )
    if has_trend(table, groups):
        yield (
            "H rises or falls along the paths, but the fit takes it to be stationary. The system "
            "may age, or TeMBM's smooth part may swamp the late steps: fit the early part alone."
        )


def has_trend(table: WindowTable, groups: np.ndarray | None) -> bool:
    """Tell whether the rows, or their groups, agree on the sign of a slope in time, by a t-test."""
    weight, time = table.weight, np.arange(table.width)
    middle = np.nansum(weight * time, axis=1) / np.nansum(weight, axis=1)
    slopes = np.nansum(weight * table.y * (time - middle[:, None]), axis=1)
    if groups is not None:
        _, group = np.unique(groups[table.path], return_inverse=True)
        slopes = np.bincount(group, slopes)
    return len(slopes) > 2 and stats.ttest_1samp(slopes, 0).pvalue < UNLIKELY


def about_variation(
    varies: bool, times: tuple[float, float], window: float, width: int
) -> Iterator[str]:
    """Warn if H does not vary, or if the interval `times` of its correlation time is not resolved.

    A window lasts `window`, and a row of the table holds `width` of them.
    """
    shortest, longest = times
    if not varies:
        yield (
            "H does not vary detectably, so only the mean and the upper limit of std are "
            "informative. Describe these paths by a constant exponent, or collect more."
        )
        return
    if longest > width * window:
        yield (
            "The paths are too short or too few: the correlation time may exceed their usable "
            f"length, {width * window:.3g}. Use tembm.classify to test whether H varies along them."
        )
    if shortest < window:
        yield (
            f"The correlation time may be shorter than a window, {window:.3g}, which hides part of "
            "the variation. Sample faster, or collect more paths."
        )


def bad_fit(pvalue: float, centre: float) -> str:
    """Say that even the best model misses the measurements."""
    return (
        f"A smoothed telegraph process fits badly ({pvalue_in_words(pvalue)}), so neither the best "
        f"values nor the intervals hold; the windows themselves average H = {centre:.2f}. Look for "
        "cycles, trends, correlated paths or a mixture of populations."
    )
