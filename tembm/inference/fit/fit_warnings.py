"""The warnings that are particular to a fit. Each function returns its text, or None."""

import numpy as np
from scipy import stats

from tembm._summary import pvalue_in_words
from tembm.estimation.quadratic import PATCH
from tembm.inference.fit.window_table import WindowTable

MANY = 0.1  # a share of the windows that is worth a warning
UNLIKELY = 0.001  # a p-value that is worth a warning


def lost_windows(table: WindowTable) -> str | None:
    """Warn if many windows gave no estimate."""
    if table.lost <= MANY:
        return None
    return (
        f"{table.lost:.0%} of the windows are not used: they lack {PATCH + 1} moving points "
        "in a row. Look for stuck particles, filled-in values and poor tracking."
    )


def swamped_windows(table: WindowTable) -> str | None:
    """Warn if many estimates rest on the link between H and speed, and not on their own steps."""
    if table.swamped <= MANY:
        return None
    return (
        f"Noise swamps the motion for about {table.swamped:.0%} of the time, and H cannot be "
        "measured there. The fit assumes that H keeps the trend with speed that it has elsewhere. "
        "Leave out stuck particles, or pass a larger stride=."
    )


def trend(table: WindowTable, groups: np.ndarray | None) -> str | None:
    """Warn if the rows, or their groups, agree on the sign of a slope in time, by a t-test."""
    weight, time = table.weight, np.arange(table.width)
    middle = np.nansum(weight * time, axis=1) / np.nansum(weight, axis=1)
    slopes = np.nansum(weight * table.y * (time - middle[:, None]), axis=1)
    if groups is not None:
        _, group = np.unique(groups[table.path], return_inverse=True)
        slopes = np.bincount(group, slopes)
    if len(slopes) < 3 or not stats.ttest_1samp(slopes, 0).pvalue < UNLIKELY:
        return None
    return (
        "H rises or falls along the paths, but the fit takes it to be stationary. The system "
        "may age, or TeMBM's smooth part may swamp the late steps: fit the early part alone."
    )


def no_variation(varies: bool) -> str | None:
    """Warn if a constant exponent fits about as well."""
    if varies:
        return None
    return (
        "H does not vary detectably, so only the mean and the upper limit of std are informative. "
        "Describe these paths by a constant exponent, or collect more."
    )


def too_slow(longest_time: float, span: float) -> str | None:
    """Warn if the interval of the correlation time reaches beyond the `span` of a row."""
    if longest_time <= span:
        return None
    return (
        "The paths are too short or too few: the correlation time may exceed their usable "
        f"length, {span:.3g}. Use tembm.classify to test whether H varies along them."
    )


def too_fast(shortest_time: float, window: float) -> str | None:
    """Warn if the interval of the correlation time reaches below the duration of a window."""
    if shortest_time >= window:
        return None
    return (
        f"The correlation time may be shorter than a window, {window:.3g}, which hides part of the "
        "variation. Sample faster, or collect more paths."
    )


def bad_fit(pvalue: float, centre: float) -> str | None:
    """Warn if even the best model misses the measurements."""
    if pvalue >= UNLIKELY:
        return None
    return (
        f"A smoothed telegraph process fits badly ({pvalue_in_words(pvalue)}), so neither the best "
        f"values nor the intervals hold; the windows themselves average H = {centre:.2f}. Look for "
        "cycles, trends, correlated paths or a mixture of populations."
    )
