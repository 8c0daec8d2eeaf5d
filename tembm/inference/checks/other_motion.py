"""Kinds of motion that are not Gaussian, and pass for a varying H."""

import warnings

import numpy as np
from scipy import stats

from tembm._checks import DataWarning
from tembm.estimation.tracks import Tracks, count_within
from tembm.inference.checks.second_differences import Bends
from tembm.inference.classify.resampling import within_paths
from tembm.inference.estimates import local_hurst

QUIET = 1 / 4  # a block is quiet if its mean square is below this share of its path's
QUIET_SHARE = 0.15  # of the blocks
FEWEST_QUIET = 5
TRAPPED_H = 0.04  # at lags 1-8; a particle at rest shows only noise, which reads 0


def trapping(bends: Bends) -> str | None:
    """Warn if paths have many spells that are far quieter than the rest, and do not spread at all.

    That is the mark of a continuous-time random walk (Montroll and Weiss 1965), and of binding.
    A particle that is merely slow still spreads.
    """
    # Choosing by lag 8 alone would pick the blocks of pure noise whose H reads low by chance.
    size = bends.at(1).square + bends.at(8).square
    quiet = size < QUIET * bends.path_mean(size)
    share = quiet.sum() / max(np.isfinite(size).sum(), 1)
    if share < QUIET_SHARE or quiet.sum() < FEWEST_QUIET:
        return None
    h = np.nan_to_num(bends.block_hurst(1, 8)[quiet])  # a block that never moves counts as 0
    if np.median(h) > TRAPPED_H:
        return None
    return (
        f"The paths show trapping: for {share:.0%} of the time they rest and do not spread at all, "
        "as in a continuous-time random walk or under binding. None of the three models has rests, "
        "which pass for a low H. Study the waiting times, or the moving stretches alone."
    )


JUMP_LAG, SCALE_LAG = 16, 4
JUMP_CHANCE = 1e-4  # that a Gaussian bend is taken for a jump
FEWEST_JUMPS, JUMP_SHARE = 8, 0.005  # of the blocks; fewer could not make a verdict
SMOOTH_EXCESS = 0.25  # if H at lags 1-2 is this much higher near the jumps, they are a high H
LEAST_LIFT = 0.05  # of H in the windows with a jump
LEVEL, RESAMPLES = 0.02, 199  # of the repeated test
LEVEL_WITH_JUMPS = 0.05  # looser, since fewer resamples may just miss a marginal verdict


def velocity_jumps(
    tracks: Tracks, groups: np.ndarray, bends: Bends, window: int | None
) -> str | None:
    """Warn if the evidence for MBM goes when the windows that hold a jump in velocity are left out.

    The estimator removes one velocity from each window, so a window with two reads a high H. The
    test is repeated for an ideal camera, and blames those windows only if it finds MBM with them.
    """
    at_jump = _find_jumps(bends)
    with_jump = bends.block_sums(at_jump) > 0
    if with_jump.sum() < max(FEWEST_JUMPS, JUMP_SHARE * len(with_jump)):
        return None
    h_near = bends.block_typical_hurst(1, 2)
    if (bends.mean(h_near, with_jump) - bends.mean(h_near, ~with_jump)).value > SMOOTH_EXCESS:
        return None

    window = window or _window_for(bends.length)
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the caller has them
        h = local_hurst(tracks, window=window, method="likelihood", drift=True).h
    column = count_within(tracks.lengths) // window
    at_jump &= column < h.shape[1]
    h_without = h.copy()
    h_without[bends.path_of_point[at_jump], column[at_jump]] = np.nan
    testable = np.isfinite(h_without).sum(axis=1) > 2
    dropped = np.isfinite(h) & np.isnan(h_without)
    if not (testable.any() and dropped.any()):
        return None
    if h[dropped].mean() < np.nanmean(h_without) + LEAST_LIFT:
        return None

    rng = np.random.default_rng(0)  # the same data always draw the same warnings
    _, codes = np.unique(groups[testable], return_inverse=True)
    before = within_paths(h[testable], codes, LEVEL, RESAMPLES, rng)
    after = within_paths(h_without[testable], codes, LEVEL, RESAMPLES, rng)
    survives = after.significant and after.std > before.std / 2
    if survives or before.pvalue > LEVEL_WITH_JUMPS:
        return None
    left_out = dropped.sum() / np.isfinite(h).sum()
    return (
        f"The verdict rests on jumps in velocity: without the {left_out:.0%} of windows that hold "
        f"one, H varies along paths by {after.std:.3f} (p = {after.pvalue:.2g}), against "
        f"{before.std:.3f} with them. A window with two velocities reads a high H. Split the paths "
        "at the jumps, or subtract the mean step of each stretch."
    )


def _window_for(length: int) -> int:
    """Return a window that suits paths of this length, for a caller that names none."""
    if length >= 4000:
        return 100
    return int(np.clip(length // 8, 25, 50))


def _find_jumps(bends: Bends) -> np.ndarray:
    """Mark the points whose bend at a long lag is far too large for the short bends around it."""
    own = np.exp(bends.at(SCALE_LAG).log)  # a geometric mean, which the jump itself hardly raises
    nearby = np.vstack([own, bends.neighbours(own)])
    scale = np.nansum(nearby, axis=0) / np.maximum(np.isfinite(nearby).sum(axis=0), 1)
    ratio = bends.squares(JUMP_LAG) / np.where(scale > 0, scale, np.nan)[bends.block_of_point]
    if np.isnan(ratio).all():
        return np.zeros(len(ratio), dtype=bool)
    dims = len(bends.x)
    return ratio > np.nanmedian(ratio) * stats.chi2.isf(JUMP_CHANCE, dims) / stats.chi2.median(dims)
