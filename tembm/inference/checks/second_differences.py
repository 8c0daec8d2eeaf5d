"""The one measurement behind most checks: how a path's second differences grow with the lag.

The second difference at lag k is ``x(t + k) - 2 x(t) + x(t - k)``, which a constant velocity leaves
unchanged. For FBM its mean square V grows as ``k^2H``, so that any two lags give

    H = log[V(long) / V(short)] / [2 log(long / short)],

the estimator of quadratic variations (Coeurjolly 2001). Paths are cut into blocks, and averaged:

- in `log_hurst` by mean logarithms, which outliers and a mixture of exponents do not bias;
- in `pooled_hurst` by mean squares, which heavy tails and changes of speed do not bias;
- in `block_hurst` and `block_log_hurst` block by block, to compare one place with another.

The chapter "How to fool yourself" explains the idea.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from tembm._grouping import own_mean
from tembm.estimation.likelihood import ROUNDING
from tembm.estimation.tracks import Tracks, count_within

BLOCK_POINTS = 32  # points
CLUSTERS = 60  # the standard errors come from the scatter between about this many parts of the data
FEWEST_SPANS = 30  # a mean square needs this many times its lag in terms, since they overlap
FEWEST_DIFFERENCES = 30  # with fewer in all, nothing is measured


@dataclass(frozen=True)
class Estimate:
    """A number, and what each independent cluster of the data contributes to its error.

    Keeping the contributions lets us subtract two estimates from the same data, and still get
    the standard error right. An estimate that cannot be made is NaN, and exceeds nothing.
    """

    value: float
    contributions: np.ndarray

    @property
    def error(self) -> float:
        """The standard error."""
        return float(np.linalg.norm(self.contributions))

    def exceeds(self, limit: float, errors: float) -> bool:
        """Tell whether it lies above `limit` by as rare a margin as `errors` standard errors.

        The margin is widened by Student's t, since few clusters give an uncertain error.
        """
        clusters = np.count_nonzero(self.contributions)
        margin = special.stdtrit(max(clusters - 1, 1), special.ndtr(errors))
        return bool(self.value > limit + margin * self.error)

    def log(self) -> "Estimate":
        """Return the logarithm, which is NaN unless the value is positive."""
        size = self.value if self.value > 0 else np.nan
        return Estimate(np.log(size), self.contributions / size)

    def __abs__(self) -> "Estimate":
        return Estimate(abs(self.value), self.contributions)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.contributions - other.contributions)

    def __mul__(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.contributions * factor)


@dataclass(frozen=True)
class BlockMeans:
    """One lag's second differences, by block. Each array is (blocks,), and NaN for an empty one."""

    square: np.ndarray  # the mean square, summed over the coordinates
    log: np.ndarray  # the mean logarithm of the squares that are not 0
    count: np.ndarray


class SecondDifferences:
    """The second differences of `tracks`, block by block.

    Paths with the same number in `groups` may be related in any way. `inflation` multiplies every
    variance, to allow for a correlation between the groups.
    """

    def __init__(self, tracks: Tracks, groups: np.ndarray, inflation: float = 1.0) -> None:
        self.x, self.unit = _moving_coordinates(tracks.x)
        self._rounding = ROUNDING * abs(self.x)
        self.length = tracks.typical_length
        self.far_lag = int(np.clip(self.length // 8, 8, 64))  # the longest that is measured well
        self.inflation = inflation
        self.lengths = tracks.lengths

        blocks_in_path = -(-tracks.lengths // BLOCK_POINTS)
        self.path = np.repeat(np.arange(len(blocks_in_path)), blocks_in_path)  # of each block
        self.place = count_within(blocks_in_path)  # 0 for the first block of a path
        starts_block = count_within(tracks.lengths) % BLOCK_POINTS == 0
        self.block_of_point = np.cumsum(starts_block) - 1
        self.path_of_point = self.path[self.block_of_point]

        # Each group is cut into stretches of equal length, so that there are about CLUSTERS in all.
        # With more groups than that, a cluster is a group or most of one. Groups of one block do
        # not count, or thousands of them would make a single cluster of one long path.
        blocks_in_group = pd.Series(blocks_in_path).groupby(groups).max()
        stretch = self.place // max(1, blocks_in_group[blocks_in_group > 1].sum() // CLUSTERS)
        _, self.cluster = np.unique(stretch * len(groups) + groups[self.path], return_inverse=True)
        self._means: dict[int, BlockMeans] = {}

    def squares(self, lag: int) -> np.ndarray:
        """Return the square at each point, NaN where a gap or a path's end is in the way."""
        before, here, after = self.x[:, : -2 * lag], self.x[:, lag:-lag], self.x[:, 2 * lag :]
        second = before - 2 * here + after
        second[abs(second) < self._rounding[:, lag:-lag]] = 0
        in_one_path = self.path_of_point[: -2 * lag] == self.path_of_point[2 * lag :]
        result = np.full(len(self.path_of_point), np.nan)
        result[lag:-lag] = np.where(in_one_path, np.sum(second**2, axis=0), np.nan)
        return result

    def at(self, lag: int) -> BlockMeans:
        """Return the block means at `lag`, which are computed once."""
        if lag not in self._means:
            squares = self.squares(lag)
            known, positive = squares >= 0, squares > 0
            logs = np.log(squares, out=np.zeros_like(squares), where=positive)
            count = self.block_sums(known)
            with np.errstate(invalid="ignore"):
                square = self.block_sums(np.where(known, squares, 0)) / count
                log = self.block_sums(logs) / self.block_sums(positive)
            self._means[lag] = BlockMeans(square, log, count)
        return self._means[lag]

    def block_sums(self, values: np.ndarray) -> np.ndarray:
        """Return the sum in each block of one value for each point."""
        return np.bincount(self.block_of_point, values)

    @np.errstate(invalid="ignore")
    def mean(self, values: np.ndarray, weights: np.ndarray) -> Estimate:
        """Return the weighted mean of the blocks' `values` that are not NaN; NaN if none counts."""
        weights = np.where(np.isnan(values), 0, weights)
        shares, values = weights / weights.sum(), np.nan_to_num(values)
        mean = shares @ values
        contributions = np.bincount(self.cluster, shares * (values - mean))
        return Estimate(float(mean), contributions * np.sqrt(self.inflation))

    def log_hurst(self, short: int, long: int) -> Estimate:
        """Return H from mean logarithms, which outliers and a mixture of exponents do not bias."""
        count = self.at(long).count
        enough = count.sum() >= FEWEST_DIFFERENCES
        return self.mean(self.block_log_hurst(short, long), count * enough)

    def block_log_hurst(self, short: int, long: int) -> np.ndarray:
        """Return H in each block, from mean logarithms."""
        return (self.at(long).log - self.at(short).log) / (2 * np.log(long / short))

    def pooled_hurst(self, short: int, long: int, noise: np.ndarray | None = None) -> Estimate:
        """Return H from mean squares, which heavy tails and changes of speed do not bias.

        With `noise`, the standard deviation for each path, its share is first subtracted.
        """
        # Both lags come from the same blocks, since short paths may differ from long ones.
        count = self.at(long).count
        weights = count * (count.sum() >= FEWEST_SPANS * long)
        floor = 0 if noise is None else 6 * len(self.x) * (noise[self.path] / self.unit) ** 2
        short_mean, long_mean = (
            self.mean((self.at(lag).square - floor) / self.path_unit, weights).log()
            for lag in (short, long)
        )
        return (long_mean - short_mean) * (0.5 / np.log(long / short))

    def block_hurst(self, short: int, long: int) -> np.ndarray:
        """Return H in each block, from mean squares. It reads low, but alike in all blocks."""
        with np.errstate(divide="ignore", invalid="ignore"):
            h = np.log(self.at(long).square / self.at(short).square) / (2 * np.log(long / short))
        return np.where(np.isfinite(h) & (self.at(long).count >= BLOCK_POINTS / 4), h, np.nan)

    @cached_property
    def path_unit(self) -> np.ndarray:
        """For each block, a mean square of its path, by which paths are made to count alike."""
        # Dividing by one lag alone would bias its ratio to the next, most in short paths.
        size = self.at(1).square + self.at(2).square
        unit = own_mean(self.path, size, self.at(2).count) / 2
        short = self.lengths[self.path] < BLOCK_POINTS  # too short even for that: they share one
        unit[short] = self.mean(size, self.at(2).count * short).value / 2
        return np.where(unit > 0, unit, np.nan)

    @cached_property
    def hurst_variance(self) -> Estimate:
        """The variance of H that outlasts a block. Blocks' independent errors drop out of it."""
        h = self.block_hurst(1, 4)
        return self.covariance(self.mean_of_neighbours(h), h)

    def covariance(self, first: np.ndarray, second: np.ndarray) -> Estimate:
        """Return the covariance of two values for each block."""
        weights = self.at(1).count * np.isfinite(first + second)
        first = first - self.mean(first, weights).value
        second = second - self.mean(second, weights).value
        return self.mean(first * second, weights)

    def mean_of_neighbours(self, values: np.ndarray) -> np.ndarray:
        """Return for each block the mean of `values` in the one or two blocks next to it."""
        in_one_path = self.path[1:] == self.path[:-1]
        before = np.append(np.nan, np.where(in_one_path, values[:-1], np.nan))
        after = np.append(np.where(in_one_path, values[1:], np.nan), np.nan)
        return (np.fmin(before, after) + np.fmax(before, after)) / 2  # either may be missing


def _moving_coordinates(x: np.ndarray) -> tuple[np.ndarray, float]:
    """Return a row for each coordinate that moves, and a unit whose squares cannot overflow."""
    rows = np.ascontiguousarray(x.T)
    extent = np.fmax.reduce(rows, axis=1) - np.fmin.reduce(rows, axis=1)
    moving = extent > 0
    if not moving.any():
        return rows, 1.0
    return rows[moving] / extent[moving].max(), extent[moving].max()
