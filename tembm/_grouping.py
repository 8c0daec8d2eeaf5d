"""Sums and means over the rows that share a number, such as that of their path."""

from typing import Any

import numpy as np


def sums_by(index: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    """Add up the rows of `values` that have each `index`. The result has `count` rows at least."""
    sums = np.zeros((max(count, index.max() + 1), *values.shape[1:]))
    np.add.at(sums, index, values)
    return sums


@np.errstate(invalid="ignore")
def own_mean(index: np.ndarray, values: np.ndarray, weights: Any = 1) -> np.ndarray:
    """Return for each value the weighted mean of those with its `index`, leaving out NaN."""
    weights = np.where(np.isnan(values), 0.0, weights)
    totals = np.bincount(index, weights * np.nan_to_num(values))
    return (totals / np.bincount(index, weights))[index]
