"""The standard error of a mean H, from a model and from the scatter between parts of the data."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special


class MeanHurst(NamedTuple):
    """An estimate of the mean of H."""

    value: float
    error: float  # the standard error
    freedom: float = np.inf  # its degrees of freedom; infinite unless it rests on declared groups

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval."""
        margin = float(special.stdtrit(self.freedom, 0.975) * self.error)
        return self.value - margin, self.value + margin


def with_error(
    value: float,
    model_error: float,
    influence: np.ndarray,
    size: np.ndarray,
    path: np.ndarray,
    groups: np.ndarray | None,
) -> MeanHurst:
    """Attach to `value` the largest of `model_error` and the cluster-robust standard errors.

    Each piece of a path has an `influence`, which is what it adds to the error of `value`, a `size`
    and a `path`. The clusters are the pieces, the paths and, if they are given, the `groups` that
    number each path. One group has no scatter to measure, so its paths count as copies.
    """
    pieces = np.arange(len(path))
    error = max(model_error, *(_cluster_error(influence, size, by)[0] for by in (pieces, path)))
    if groups is None:
        return MeanHurst(value, float(error))
    group_error, freedom = _cluster_error(influence, size, groups[path])
    if not freedom:
        return MeanHurst(value, float(error * np.sqrt(len(np.unique(path)))))
    return MeanHurst(value, float(max(error, group_error)), freedom)


def widen(h: Any, low: Any, high: Any, error: float) -> tuple[np.ndarray, np.ndarray]:
    """Widen the 95% intervals of `h` for a further, independent error, within the range of H."""
    below, above = np.hypot([h - low, high - h], 1.96 * error)
    return np.maximum(h - below, 0), np.minimum(h + above, 1)


def _cluster_error(
    influence: np.ndarray, size: np.ndarray, cluster: np.ndarray
) -> tuple[float, float]:
    """Return the sandwich estimate of the error, and its degrees of freedom; 0 for one cluster."""
    share = np.bincount(cluster, size) / size.sum()
    if np.count_nonzero(share) == 1:
        return 0.0, 0.0
    # A cluster draws the estimate towards itself, by its share, and so looks less deviant (the
    # correction known as CR2). The degrees of freedom come from Kish's effective count.
    variance = np.sum(np.bincount(cluster, influence) ** 2 / (1 - share))
    return float(np.sqrt(variance)), max(1 / (share @ share) - 1, 1)
