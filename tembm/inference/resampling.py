"""Two resampling tests on a table of local exponents, each with an effect size.

Here `h` is (size, windows), with NaN where there is no estimate, and `groups` numbers each row's
group. A *block* is one window of time in one group. If H is constant, blocks are
independent however the paths of a group are related, so each test moves whole blocks. The observed
statistic counts as one of the resamples (Phipson and Smyth 2010). See the chapter "Telling the
models apart".
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, signal, sparse, stats

from tembm._grouping import own_mean
from tembm._progress import progress
from tembm._summary import pvalue_in_words
from tembm.estimation.acvf import lagged_products
from tembm.model.base import blocks

# The weight of a pair of windows falls by this factor with each window between them. It was
# chosen for the power of the test on the paper's two cases.
DISCOUNT = 0.75
UNCLEAR = 0.05  # a p-value that misses its level, but lies below this, is not called no evidence
TIE = 1e-12  # statistics that differ by less are equal but for rounding
LARGEST_VARIANCE = 0.25  # of any quantity between 0 and 1
FEWEST_FLIPS, FLIPPED_WINDOWS = 4, 160  # the band pools all lags, so long paths need few flips


@dataclass(frozen=True)
class Finding:
    """The answer to one of the two questions of `classify`.

    Attributes
    ----------
    pvalue : float
        The Monte Carlo p-value; NaN, like the other numbers, if the question cannot be asked. Under
        noise, if H follows the speed, it may come from a normal law instead, down to 1e-6.
    significant : bool
        Whether `pvalue` is at or below this question's share of alpha.
    std, low, high : float
        The effect size and its approximate 95% interval: a standard deviation of H, with the
        noise of the estimator taken out.
    """

    pvalue: float = np.nan
    significant: bool = False
    std: float = np.nan
    low: float = np.nan
    high: float = np.nan

    @property
    def answer(self) -> str:
        """The outcome of the test, in words."""
        if np.isnan(self.pvalue):
            return "Not tested"
        if self.significant:
            return "Yes"
        return "Unclear" if self.pvalue <= UNCLEAR else "No evidence"

    @property
    def effect(self) -> str:
        """The effect size with its interval, in words; without a yes, only its upper limit."""
        if np.isnan(self.pvalue):
            return ""
        if not self.significant:
            return f"at most {max(self.high, 0.01):.2f}"
        return f"{self.std:.3f} ({self.low:.3f} to {self.high:.3f})"

    def __str__(self) -> str:
        if np.isnan(self.pvalue):
            return f"{self.answer}."
        return f"{self.answer} ({pvalue_in_words(self.pvalue)}); standard deviation {self.effect}."


class Entries(NamedTuple):
    """The entries of a table that are not NaN, path by path and in the order of time."""

    path: np.ndarray  # numbered from 0 among those that have an entry, like the next two
    group: np.ndarray
    block: np.ndarray
    deviation: np.ndarray  # from the mean of all

    @property
    def blocks(self) -> int:
        """The number of blocks."""
        return int(self.block.max()) + 1


def enough_windows(counts: np.ndarray, groups: np.ndarray) -> bool:
    """Tell whether paths with these `counts` of windows allow 3**6 orders, so that p can be small.

    Each window after a group's second multiplies the orders by 3 or more, so six such are enough.
    """
    longest = pd.Series(counts).groupby(groups).max()
    return bool(np.sum(np.maximum(longest - 2, 0)) >= 6)


def between_paths(
    h: np.ndarray, groups: np.ndarray, level: float, resamples: int, rng: np.random.Generator
) -> Finding:
    """Ask whether H differs between paths, by flipping the signs of deviations from the mean.

    The statistic is that of an analysis of variance, ``sum over paths of n (mean - grand mean)^2``,
    for paths of n windows. Flips, unlike shuffles between paths, allow paths to differ in noise.
    """
    estimates = _list_entries(h, groups)
    by_path_and_block = sparse.csr_array((estimates.deviation, (estimates.path, estimates.block)))
    n = np.bincount(estimates.path)

    def sum_of_squares(signs: np.ndarray) -> np.ndarray:
        """Return the statistic for each column of `signs` (blocks, count)."""
        path_sums = by_path_and_block @ signs
        return (1 / n) @ path_sums**2 - path_sums.sum(axis=0) ** 2 / n.sum()

    def flipped(count: int) -> np.ndarray:
        return sum_of_squares(_random_signs((estimates.blocks, count), rng))

    observed = sum_of_squares(np.ones((estimates.blocks, 1)))[0]
    null = _resample(flipped, resamples, len(estimates.path))

    # Each unit of variance between paths raises the observed sum above the null's mean by `gain`.
    gain = np.sum((n - 1) * (1 - n / n.sum()))
    low, high = _chi2_interval(observed, freedom=max(estimates.group.max(), 1))
    variances = (np.array([observed, low, high]) - null.mean()) / gain
    return _finding(observed, null, level, variances)


def within_paths(
    h: np.ndarray, groups: np.ndarray, level: float, resamples: int, rng: np.random.Generator
) -> Finding:
    """Ask whether H varies along paths, by shuffling the windows of each path.

    With d for an estimate less its path's mean, the statistic is the sum over paths and over
    windows j < k of ``DISCOUNT^(k - j - 1) d_j d_k``. It is large if neighbours resemble each
    other.
    """
    estimates = _list_entries(h, groups)
    path, n = estimates.path, np.bincount(estimates.path)
    deviation = estimates.deviation - own_mean(path, estimates.deviation)
    # Paths with m windows form one array (paths, m) of indices. Shuffling two changes nothing.
    alike = [np.flatnonzero(n[path] == m).reshape(-1, m) for m in np.unique(n[n > 2])]

    def persistence(keys: np.ndarray) -> np.ndarray:
        """Return the statistic for each row of `keys` (count, blocks), which sort the blocks."""
        total = np.zeros(len(keys))
        for indices in alike:
            order = keys[:, estimates.block[indices]].argsort()  # (count, paths, m)
            series = deviation[indices[:, :1] + order]
            # The filter computes past[k] = series[k - 1] + DISCOUNT * past[k - 1].
            past = signal.lfilter([0, 1], [1, -DISCOUNT], series)
            total += np.einsum("cpm,cpm->c", series, past)
        return total

    def shuffled(count: int) -> np.ndarray:
        return persistence(rng.random((count, estimates.blocks)))

    observed = persistence(np.arange(estimates.blocks)[None])[0]
    null = _resample(shuffled, resamples, len(path))
    return _finding(observed, null, level, _slow_variance(deviation, estimates.group, alike))


def null_band(h: np.ndarray, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the pointwise 95% band of the ACVF of `h` if H is constant, shape (2, lags).

    Flipping the signs of blocks gives the variance of one product, and the ACVF at a lag is the
    mean of many.
    """
    estimates = _list_entries(h, groups)
    h = h[~np.isnan(h).all(axis=1)]
    seen = ~np.isnan(h)
    flipped, variances = h.copy(), []
    for _ in range(FEWEST_FLIPS + FLIPPED_WINDOWS // h.shape[1]):
        signs = _random_signs((estimates.blocks,), rng)
        flipped[seen] = estimates.deviation * signs[estimates.block]
        sums, pairs = lagged_products(flipped).sum(axis=1)
        variances.append(np.sum(sums[1:] ** 2) / max(pairs[1:].sum(), 1))
    pairs[0] = 0  # lag 0 holds the noise of the estimator, so no band applies
    error = np.sqrt(np.mean(variances) / np.where(pairs > 0, pairs, np.nan))
    return np.outer([-1.96, 1.96], error)


def _slow_variance(deviation: np.ndarray, group: np.ndarray, alike: list[np.ndarray]) -> np.ndarray:
    """Return the variance of H along paths, and the ends of its 95% interval.

    It is that of the estimates, less half the mean squared change between neighbours: noise adds
    equally to both, and cancels, as in von Neumann's successive differences. With the cosine
    components c_j of a path's m windows, the difference is the sum of ``c_j^2 cos(pi j / m)``:
    nearly independent squares, slow ones added and fast ones subtracted. Each sum has a chi-squared
    interval, and their margins are added in quadrature.
    """
    terms = np.zeros((group.max() + 1, alike[-1].shape[1]))  # a group's paths share their terms
    freedom = 0
    for indices in alike:
        paths, m = indices.shape
        components = fft.dct(deviation[indices], norm="ortho")
        weights = np.cos(np.pi * np.arange(m) / m)
        np.add.at(terms[:, :m], group[indices[:, 0]], components**2 * weights)
        freedom += paths * (m - 1)
    terms /= freedom
    slow_below, slow_above = _margins(terms[terms > 0])
    fast_below, fast_above = _margins(-terms[terms < 0])
    variance = terms.sum()
    low = variance - np.hypot(slow_below, fast_above)
    high = variance + np.hypot(slow_above, fast_below)
    return np.array([variance, low, high])


def _margins(squares: np.ndarray) -> tuple[float, float]:
    """Return how far the 95% interval of a sum of squared Gaussians reaches below and above it."""
    if not squares.any():
        return 0.0, 0.0
    total = squares.sum()
    # Satterthwaite's degrees of freedom, which match the variance, since E z^4 = 3 (E z^2)^2.
    low, high = _chi2_interval(total, freedom=3 * total**2 / (squares @ squares))
    return total - low, high - total


def _list_entries(h: np.ndarray, groups: np.ndarray) -> Entries:
    row, column = np.nonzero(~np.isnan(h))
    _, path = np.unique(row, return_inverse=True)
    _, group = np.unique(groups[row], return_inverse=True)
    _, block = np.unique(group * h.shape[1] + column, return_inverse=True)
    values = h[row, column]
    return Entries(path, group, block, values - values.mean())


def _random_signs(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return 2.0 * rng.integers(2, size=shape, dtype=bool) - 1


def _resample(draw: Callable[[int], np.ndarray], resamples: int, entries: int) -> np.ndarray:
    """Collect statistics from `draw(count)`, in batches; each needs so many `entries`."""
    null = np.empty(resamples)
    for batch in progress(blocks(resamples, entries), "Resampling"):
        null[batch] = draw(len(null[batch]))
    return null


def _chi2_interval(value: float, freedom: float) -> np.ndarray:
    """Return the 95% interval for the mean of `value`, a multiple of a chi-squared variable."""
    return value * freedom / stats.chi2.ppf([0.975, 0.025], freedom)


def _finding(observed: float, null: np.ndarray, level: float, variances: np.ndarray) -> Finding:
    """Turn the resamples into a p-value, and a variance with its interval into the effect size."""
    as_large = int(np.sum(null >= observed - TIE))
    pvalue = (as_large + 1) / (len(null) + 1)
    std, low, high = np.sqrt(variances.clip(0, LARGEST_VARIANCE)).tolist()
    return Finding(pvalue, pvalue <= level, std, low, high)
