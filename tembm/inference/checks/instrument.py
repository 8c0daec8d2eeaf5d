"""Faults of the instrument that can pass for a varying H.

Noise of variance s^2 adds 6 s^2 to the mean square of a second difference, whatever the lag. It
therefore lowers H most at short lags, and most where the motion is slow. Blur nearly acts as a
negative noise, so the two can cancel on average and still move H from place to place.

Several checks ask whether H in a block follows a covariate, such as the speed. The covariate is
always measured in other blocks, or the two would share their errors and agree by chance.
"""

import numpy as np

from tembm._grouping import own_mean
from tembm.inference.checks.second_differences import BLOCK_POINTS, Estimate, SecondDifferences

REMEDY = 'If a camera recorded the paths, pass noise="fit"; otherwise try a larger stride=.'

MANY_PATHS = 20  # with fewer, speed and H can go together between paths by chance
SLOWEST_SHARE, NOISY_H = 0.1, 0.1  # if the slowest blocks read this low, all lags show only noise


def slow_reads_rough(differences: SecondDifferences) -> str | None:
    """Warn if H rises with the speed, unless the link is shown to last at longer lags.

    In TeMBM a step has the size dt^H, so for dt < 1 the link is the other way round.
    """
    speed = differences.mean_of_neighbours(differences.at(1).log)
    covariates = [speed - _mean_of_the_rest(differences, differences.at(1).log)]
    if len(np.unique(differences.path[np.isfinite(speed)])) >= MANY_PATHS:
        covariates.append(speed)
    for covariate in covariates:
        link = differences.covariance(covariate, differences.block_hurst(1, 4))
        if not link.exceeds(0, errors=3.3):
            continue
        slowest = covariate <= np.nanquantile(covariate, SLOWEST_SHARE)
        all_noise = differences.mean(differences.block_log_hurst(1, 4), slowest).value < NOISY_H
        if all_noise or not _shown_to_last(differences, covariate):
            return (
                "H reads lower where the motion is slow. Noise does that to particles that differ "
                f"in speed or change it, and can pass for FBMRE or MBM. {REMEDY}"
            )
    return None


SEVERAL_PATHS = 5
FADED_SHARE = 0.75  # of a difference in H at lags 1-4; a true one keeps its size at longer lags


def fading_differences(differences: SecondDifferences) -> str | None:
    """Warn if paths that differ in H at lags 1-4 differ less at longer lags."""
    if len(differences.lengths) < SEVERAL_PATHS:
        return None
    h = differences.block_hurst(1, 4)
    covariate = _mean_of_other_half(differences, h)
    near = differences.covariance(covariate, h)
    far = differences.covariance(
        covariate, differences.block_log_hurst(4, min(differences.far_lag, BLOCK_POINTS))
    )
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


def slight_variation(differences: SecondDifferences, label: str) -> str | None:
    """Warn if the verdict rests on very small differences in H that may not last at longer lags.

    This qualifies a label, so only `classify` asks it. Its test finds such differences in far
    fewer data than it takes to tell them from noise.
    """
    if label not in ("FBMRE", "MBM") or np.isfinite(differences.x).sum() < FEWEST_VALUES:
        return None
    h = differences.block_hurst(1, 4)
    covariate = (
        _mean_of_other_half(differences, h)
        if label == "FBMRE"
        else differences.mean_of_neighbours(h)
    )
    variance = differences.covariance(covariate, h)  # the independent errors of blocks drop out
    bound = SLIGHT_SPREAD if _noise_would_fade(differences) else SLIGHT_SPREAD_IF_ROUGH
    slight = variance.value + 2 * variance.error < bound**2
    if slight and not _shown_to_last(differences, covariate):
        return (
            f"The variation of H is slight, with a standard deviation under {bound}, and "
            f"these data cannot tell it from a little uneven noise. {REMEDY}"
        )
    return None


LASTING_SHARE = 0.6  # of its effect on H at lags 1-4, noise keeps less than this at lags 4-16
LASTING_H = 0.25  # where H reads lower, noise fades too slowly for that to hold


def _shown_to_last(differences: SecondDifferences, covariate: np.ndarray) -> bool:
    """Tell whether H follows `covariate` at longer lags more closely than noise could make it."""
    near = differences.covariance(covariate, differences.block_hurst(1, 4))
    far = differences.covariance(covariate, differences.block_log_hurst(4, 16))
    return _noise_would_fade(differences) and (far - near * LASTING_SHARE).exceeds(0, errors=2.5)


def _noise_would_fade(differences: SecondDifferences) -> bool:
    return differences.log_hurst(1, 4).value > LASTING_H


# The gain is the mean square of the noisier blocks less that of the others, in the path's unit.
HARMFUL_GAIN, LARGEST_GAIN = 0.01, 0.6  # beyond the second, the motion itself has changed
GAIN_SLACK = 0.2  # of the gain at lag 1, by which that at other lags may differ
WANDERING_PATH = 160  # points; in shorter paths, the slow change of speed in TeMBM looks the same


def changing_noise(differences: SecondDifferences) -> str | None:
    """Warn if some stretches of the paths are noisier: their later parts, or lasting spells."""
    place, size = differences.place.astype(float), differences.at(1).log
    if _noise_follows(differences, place / differences.lengths[differences.path], errors=3.3):
        return (
            "The noise seems to grow along the paths, as when a dye bleaches. That lowers H "
            "towards their ends, and can pass for MBM. Keep only their bright beginnings, or "
            "pass a larger stride=."
        )
    nearby = differences.mean_of_neighbours(size) - _mean_of_the_rest(differences, size)
    if differences.length >= WANDERING_PATH and _noise_follows(differences, nearby, errors=2.5):
        return (
            "The noise seems to wander along the paths, as when particles leave the focus. That "
            "lowers H where it is strong, and can pass for MBM. Do not read slight changes of H "
            "as real, or pass a larger stride=."
        )
    return None


def _noise_follows(differences: SecondDifferences, covariate: np.ndarray, errors: float) -> bool:
    """Tell whether blocks with a high `covariate` gain the same mean square at every lag.

    A particle that speeds up gains more at longer lags, and one whose H falls gains less.
    """
    spread = np.sqrt(differences.covariance(covariate, covariate).value)
    if not spread > 0:
        return False

    def gain_at(lag: int) -> Estimate:
        """The regression's contrast between covariates one standard deviation to each side."""
        means = differences.at(lag)
        relative = means.square / differences.path_unit
        relative -= own_mean(differences.path, relative, means.count)
        return differences.covariance(covariate, relative) * (2 / spread)

    gain = gain_at(1)
    if not (gain.exceeds(0, errors) and HARMFUL_GAIN < gain.value < LARGEST_GAIN):
        return False
    at_4, at_16 = gain_at(4) - gain, gain_at(16) - gain
    differs = any(abs(gap).exceeds(GAIN_SLACK * gain.value, errors=2.5) for gap in (at_4, at_16))
    # At H = 0.4, a change of speed would make `at_4` twice the gain, and noise would make it 0.
    # The limit between them was chosen on the wandering noise of benchmarks/scenes.py.
    unlike_speed = max(at_4.value, at_4.error) < 0.8 * gain.value
    return unlike_speed and not differs


STILL_SHARE = 0.15  # of steps that are exactly 0; a finer grid moves H by less than about 0.01
ON_GRID_SHARE = 0.95  # of the other steps
GRID_SLACK = 0.1  # of a pixel, since files round the positions again


def pixel_grid(differences: SecondDifferences) -> str | None:
    """Warn if the steps are whole multiples of one length, and many of them are zero."""
    steps = abs(np.diff(differences.x))[:, np.diff(differences.path_of_point) == 0].ravel()
    steps = steps[~np.isnan(steps)]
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


def _mean_of_the_rest(differences: SecondDifferences, values: np.ndarray) -> np.ndarray:
    """Return for each block the mean of `values` in all the other blocks of its path."""
    count = np.bincount(differences.path, np.isfinite(values))[differences.path]
    others = np.where(count > 1, count - 1, np.nan)
    return (count * own_mean(differences.path, values) - values) / others


def _mean_of_other_half(differences: SecondDifferences, values: np.ndarray) -> np.ndarray:
    """Return for each odd block the mean of `values` in its path's even ones, and the reverse."""
    odd = differences.place % 2 == 1
    return np.where(
        odd, own_mean(differences.path, values, ~odd), own_mean(differences.path, values, odd)
    )
