"""Faults of the instrument that can pass for a varying H.

Noise of variance s^2 adds 6 s^2 to the mean square of a bend, whatever the lag. It therefore
lowers H most at short lags, and most where the motion is slow. Blur nearly acts as a negative
noise, so the two can cancel on average and still move H from place to place.

Several checks ask whether H in a block follows a *guide*, such as the speed. The guide is always
measured in other blocks, for otherwise the two would share their errors and agree by chance.
"""

import numpy as np

from tembm.inference.checks.second_differences import BLOCK, Bends, Estimate

REMEDY = 'If a camera recorded the paths, pass noise="fit"; otherwise try a larger stride=.'

MANY_PATHS = 20  # with fewer, speed and H can go together between paths by chance
SLOWEST_SHARE, BURIED_H = 0.1, 0.1  # if the slowest blocks read this low, noise buries all lags


def slow_reads_rough(bends: Bends) -> str | None:
    """Warn if H rises with the speed, unless the link is shown to last at longer lags.

    In TeMBM with dt <= 1 the link is the other way round: a low H makes the larger bends.
    """
    speed = _mean_of_neighbours(bends, bends.at(1).log)
    guides = [speed - _mean_of_the_rest(bends, bends.at(1).log)]
    if len(np.unique(bends.path[np.isfinite(speed)])) >= MANY_PATHS:
        guides.append(speed)
    for guide in guides:
        link = _covariance(bends, guide, bends.block_hurst(1, 4))
        if not link.exceeds(0, errors=3.3):
            continue
        slowest = guide <= np.nanquantile(guide, SLOWEST_SHARE)
        buried = bends.mean(bends.block_typical_hurst(1, 4), slowest).value < BURIED_H
        if buried or not _shown_to_last(bends, guide):
            return (
                "H reads lower where the motion is slow. Noise does that to particles that differ "
                f"in speed or change it, and can pass for FBMRE or MBM. {REMEDY}"
            )
    return None


FADED_SHARE = 0.75  # of a difference in H at lags 1-4; a true one keeps its size at longer lags


def fading_differences(bends: Bends, label: str | None) -> str | None:
    """Warn if paths that differ in H at lags 1-4 differ less at longer lags."""
    if label not in ("FBMRE", "MBM"):
        return None
    h = bends.block_hurst(1, 4)
    guide = _mean_of_other_half(bends, h)
    near = _covariance(bends, guide, h)
    far = _covariance(bends, guide, bends.block_typical_hurst(4, min(bends.far_lag, BLOCK)))
    faded = far.value < FADED_SHARE * near.value and (near - far).exceeds(0, errors=2.5)
    if near.exceeds(0, errors=3) and faded:
        return (
            "The paths differ in H at the shortest lags, and much less at longer ones. Noise does "
            f"that to particles of unequal speed or brightness. {REMEDY}"
        )
    return None


SLIGHT_SPREAD = 0.07  # an upper bound; noise too weak to show otherwise can spread H by 0.05
SLIGHT_SPREAD_IF_ROUGH = 0.1  # below LASTING_H, where noise hides better
FEWEST_VALUES = 15_000  # with less data, the test does not notice noise as weak as that


def slight_variation(bends: Bends, label: str | None) -> str | None:
    """Warn if the verdict rests on very small differences in H that may not last at longer lags.

    The test finds such differences in far fewer data than it takes to tell them from noise.
    """
    if label not in ("FBMRE", "MBM") or np.isfinite(bends.x).sum() < FEWEST_VALUES:
        return None
    h = bends.block_hurst(1, 4)
    guide = _mean_of_other_half(bends, h) if label == "FBMRE" else _mean_of_neighbours(bends, h)
    variance = _covariance(bends, guide, h)  # the errors of different blocks cancel
    bound = SLIGHT_SPREAD if _noise_would_fade(bends) else SLIGHT_SPREAD_IF_ROUGH
    if variance.falls_below(bound**2, errors=2) and not _shown_to_last(bends, guide):
        return (
            f"The variation of H is slight, with a standard deviation under {bound}, and "
            f"these data cannot tell it from a little uneven noise. {REMEDY}"
        )
    return None


LASTING_SHARE = 0.6  # of its effect on H at lags 1-4, noise keeps less than this at lags 4-16
LASTING_H = 0.25  # where H reads lower, noise fades too slowly for that to hold


def _shown_to_last(bends: Bends, guide: np.ndarray) -> bool:
    """Tell whether H follows `guide` at longer lags more closely than noise could make it."""
    near = _covariance(bends, guide, bends.block_hurst(1, 4))
    far = _covariance(bends, guide, bends.block_typical_hurst(4, 16))
    return _noise_would_fade(bends) and (far - near * LASTING_SHARE).exceeds(0, errors=2.5)


def _noise_would_fade(bends: Bends) -> bool:
    return bends.typical_hurst(1, 4).value > LASTING_H


HARMFUL_GROWTH = 0.02  # of the mean square at lags 1-2, from the first half of a path to the second
GROWTH_SLACK = 0.3  # of that growth, by which the growth at other lags may differ


def growing_noise(bends: Bends) -> str | None:
    """Warn if the second halves of paths gain the same mean square at every lag, and look rougher.

    A particle that speeds up gains more at longer lags, and one whose H falls gains less.
    """
    late = bends.place > bends.path_mean(bends.place.astype(float), bends.at(1).count)
    h = bends.block_hurst(1, 4)
    h -= bends.path_mean(h)
    fall = bends.mean(h, ~late) - bends.mean(h, late)

    def growth_at(lag: int) -> Estimate:
        return bends.mean_square(lag, late) - bends.mean_square(lag, ~late)

    growth = growth_at(1)
    if not (fall.exceeds(0, errors=3.5) and growth.exceeds(HARMFUL_GROWTH, errors=2)):
        return None
    at_4, at_16 = growth_at(4) - growth, growth_at(16) - growth
    differs = any(abs(gap).exceeds(GROWTH_SLACK * growth.value, errors=3) for gap in (at_4, at_16))
    could_have_shown = at_4.error < growth.value
    if differs or not could_have_shown:
        return None
    return (
        f"The noise seems to grow along the paths, as when a dye bleaches: H reads "
        f"{fall.value:.2f} lower in their second halves, which can pass for MBM. One level of "
        "noise for each path does not allow for this. Keep only their bright beginnings, or pass "
        "a larger stride=."
    )


STILL_SHARE = 0.15  # of steps that are exactly 0; a finer grid moves H by less than about 0.01
ON_GRID_SHARE = 0.95  # of the other steps
GRID_SLACK = 0.1  # of a pixel, since files round the positions again
MOST_STEPS = 50_000  # are enough to look at


def pixel_grid(bends: Bends) -> str | None:
    """Warn if the steps are whole multiples of one length, and many of them are zero."""
    steps = abs(np.diff(bends.x))[:, np.diff(bends.path_of_point) == 0].ravel()
    steps = steps[~np.isnan(steps)]
    steps = steps[:: 1 + len(steps) // MOST_STEPS]
    moves = steps[steps > 0]
    if not 0 < len(moves) <= (1 - STILL_SHARE) * len(steps):
        return None
    # On a grid this coarse, over a tenth of the moves are one pixel.
    pixel = np.quantile(moves, 0.1)
    on_grid = abs(moves / pixel - np.maximum(np.round(moves / pixel), 1)) < GRID_SLACK
    if on_grid.mean() < ON_GRID_SHARE:
        return None
    return (
        f"The positions lie on a coarse pixel grid: {1 - len(moves) / len(steps):.0%} of the steps "
        "are exactly zero. Rounding lowers H, most of all for slow particles. Use positions that "
        "were not rounded, or pass a stride= large enough for a step to span several pixels."
    )


def _mean_of_neighbours(bends: Bends, values: np.ndarray) -> np.ndarray:
    """Return for each block the mean of `values` in the blocks next to it."""
    before, after = bends.neighbours(values)
    return (np.fmin(before, after) + np.fmax(before, after)) / 2  # either may be missing


def _mean_of_the_rest(bends: Bends, values: np.ndarray) -> np.ndarray:
    """Return for each block the mean of `values` in all the other blocks of its path."""
    count = np.bincount(bends.path, np.isfinite(values))[bends.path]
    others = np.where(count > 1, count - 1, np.nan)
    return (count * bends.path_mean(values) - values) / others


def _mean_of_other_half(bends: Bends, values: np.ndarray) -> np.ndarray:
    """Return for each odd block the mean of `values` in its path's even ones, and the reverse."""
    odd = bends.place % 2 == 1
    return np.where(odd, bends.path_mean(values, ~odd), bends.path_mean(values, odd))


def _covariance(bends: Bends, first: np.ndarray, second: np.ndarray) -> Estimate:
    """Return the covariance of two values for each block."""
    weights = bends.at(1).count * np.isfinite(first + second)
    first = first - bends.mean(first, weights).value
    second = second - bends.mean(second, weights).value
    return bends.mean(first * second, weights)
