"""Kinds of motion that are not FBM, and pass for a low, a high or a varying H."""

import numpy as np
import pandas as pd
from scipy import special, stats

from tembm._grouping import own_mean
from tembm.estimation.tracks import Tracks
from tembm.inference.checks.second_differences import SecondDifferences

QUIET = 1 / 4  # a block is quiet if its mean square is below this share of its path's
QUIET_SHARE = 0.15  # of the blocks
FEWEST_QUIET = 5
TRAPPED_H = 0.04  # at lags 1-8; a particle at rest shows only noise, which reads 0


def trapping(differences: SecondDifferences) -> str | None:
    """Warn if paths have many spells that are far quieter than the rest, and do not spread at all.

    That is the mark of a continuous-time random walk (Montroll and Weiss 1965), and of binding.
    A particle that is merely slow still spreads.
    """
    # Choosing by lag 8 alone would pick the blocks of pure noise whose H reads low by chance.
    size = differences.at(1).square + differences.at(8).square
    quiet = size < QUIET * own_mean(differences.path, size)
    share = quiet.sum() / max(np.isfinite(size).sum(), 1)
    if share < QUIET_SHARE or quiet.sum() < FEWEST_QUIET:
        return None
    h = np.nan_to_num(differences.block_hurst(1, 8)[quiet])  # a block that never moves counts as 0
    if np.median(h) > TRAPPED_H:
        return None
    return (
        f"The paths show trapping: for {share:.0%} of the time they rest and do not spread at all, "
        "as in a continuous-time random walk or under binding. None of the three models has rests, "
        "which pass for a low H. Study the waiting times, or the moving stretches alone."
    )


RUN_LAG = 16
RUN_PATH = 96  # points; in a shorter path, a run cannot be told from a steady drift
RUN_CHANCE = 1e-3  # that a displacement of FBM over so many frames is taken for a run
FEWEST_RUNS, RUN_SHARE = 8, 0.015  # blocks that hold a run, and the share of the time spent in runs
SMOOTHER = 0.13  # if H at lags 1-2 is this much higher in the runs, they are spells of high H


def directed_runs(differences: SecondDifferences) -> str | None:
    """Warn if the paths sometimes run straight, while their motion at short lags stays as it was.

    In a run, the displacement is far too large for the second differences along it. So it is in a
    spell of high H, but that shows at short lags too.
    """
    x, path = differences.x, differences.path_of_point
    moves = pd.DataFrame(x.T).groupby(path).diff(RUN_LAG)[differences.lengths[path] >= RUN_PATH]
    moves -= moves.groupby(path[moves.index]).transform("median")  # a steady drift is no run
    middle = moves.index - RUN_LAG // 2
    first, second = (_running_mean(differences.squares(lag))[middle] for lag in (1, 2))
    ratio = np.sum(moves.to_numpy() ** 2, axis=1) / np.where(first > 0, first, np.nan)
    known = np.isfinite(ratio) & (second > 0)
    if not known.any():
        return None
    # The ratio follows an F law, whose scale is read from the lower quartile, where no run lies.
    # Second differences are correlated, so that each counts as about 0.7 degrees of freedom.
    quartile, tail = special.fdtri(len(x), 0.7 * RUN_LAG * len(x), [0.25, 1 - RUN_CHANCE])
    run = known & (ratio > np.quantile(ratio[known], 0.25) * tail / quartile)
    share, blocks = run.sum() / known.sum(), np.unique(differences.block_of_point[middle[run]])
    if share < RUN_SHARE or len(blocks) < FEWEST_RUNS:
        return None

    h_near = np.log(second[known] / first[known]) / np.log(4)
    if h_near[run[known]].mean() - h_near[~run[known]].mean() > SMOOTHER:
        return None
    return (
        f"The paths show jumps in velocity, as in runs driven by motors: for {share:.0%} of the "
        "time they go far straighter than their short steps explain. That raises H and can pass "
        "for MBM, and no option allows for it. Analyse the runs and the rest apart."
    )


def _running_mean(squares: np.ndarray) -> np.ndarray:
    return pd.Series(squares).rolling(RUN_LAG + 1, RUN_LAG // 2, center=True).mean().to_numpy()


PARTS = 8  # into which a path is cut, to compare their displacements
DRIFT_CHANCE = 1e-3
HURST_MARGIN = 0.1  # by which H may be higher over a whole path than the second differences say
DRIFTING = (
    "The paths drift: each keeps to one direction more than its H explains, which raises H. "
    'Pass drift=True to allow for a velocity; in local_hurst, that needs method="likelihood".'
)


def constant_velocity(tracks: Tracks, differences: SecondDifferences, hurst: float) -> str | None:
    """Warn if the parts of each path go the same way, more than its H explains.

    This is an analysis of variance. For FBM, the mean of m successive displacements accounts for
    the share ``m^(2H - 2)`` of their mean square. The H for that is the larger of the fitted
    `hurst`, which may be NaN, and that of the second differences, which a drift leaves unchanged.
    """
    points = tracks.points
    long = points > PARTS
    first, part = (np.cumsum(points) - points)[long], (points[long] - 1) // PARTS
    marks = tracks.present[first[:, None] + part[:, None] * np.arange(PARTS + 1)]
    moves = np.diff(differences.x.T[marks], axis=1)
    squares = np.mean(np.sum(moves**2, axis=2), axis=1)
    shares = np.sum(moves.mean(axis=1) ** 2, axis=1)[squares > 0] / squares[squares > 0]
    if not len(shares):
        return None
    lag = int(np.clip(np.median(part), 2, differences.far_lag))
    readings = (
        differences.log_hurst(max(lag // 4, 1), lag),
        differences.pooled_hurst(lag // 2, 2 * lag),
    )
    highest = np.fmax.reduce([hurst, *(h.value + 2 * h.error for h in readings)]) + HURST_MARGIN
    share, expected = shares.mean(), PARTS ** (2 * min(highest, 0.99) - 2)
    freedom = len(shares) * len(differences.x)
    limit = stats.f.isf(DRIFT_CHANCE, freedom, (PARTS - 1) * freedom) * expected / (1 - expected)
    return DRIFTING if share > limit * (1 - share) else None
