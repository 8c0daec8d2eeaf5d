"""FBM has the same H, between 0 and 1, at every lag. These warnings say how the data differ."""

from itertools import combinations

import numpy as np

from tembm.inference.camera.settings import Camera
from tembm.inference.checks.second_differences import Estimate, SecondDifferences
from tembm.model.steps import SHARP, blurred_msd

Lags = tuple[int, int]

SMOOTH_H = 1.2  # blur alone can lift H at lags 1-2 somewhat above 1


def looks_smooth(differences: SecondDifferences) -> str | None:
    """Warn if H at the shortest lags lies above 1, as for a differentiable signal."""
    h = differences.log_hurst(1, 2)
    if h.value > SMOOTH_H and h.exceeds(1, errors=3):
        return (
            f"The paths look smooth: H reads {h.value:.2f} at lags 1-2, and no FBM exceeds 1. "
            "None of the three models fits. Remove cycles, use data that were not filtered or "
            "interpolated, pass a larger stride=, or take differences if they were summed twice."
        )
    return None


FLAT_H = 0.025  # over all lags; FBM with H = 0.05 must still pass
STOPPED_H = 0.06  # at the far lags
STOPPED_ERRORS = 1.5  # few, since one short series is the usual case
CYCLE_H = 0.6  # a strong cycle also stops spreading, but reads above this at lags 1-4


def looks_like_steps(differences: SecondDifferences, ideal: bool) -> str | None:
    """Warn if the data do not spread, or spread a little and then stop, as correlated steps do."""
    far = differences.far_lag
    h_near, h_far = differences.log_hurst(1, 4), differences.log_hurst(far // 8, far)
    flat = differences.log_hurst(1, far).value < FLAT_H
    fall = h_near - h_far
    low = h_far.value < min(STOPPED_H, h_near.value / 2)
    stopped = low and fall.value > STOPPED_ERRORS * fall.error
    if h_near.value < CYCLE_H and (flat or stopped):
        advice = ', in which case pass noise="fit"' if ideal else ""
        return (
            f"The data look like steps, not positions: they hardly spread between lags {far // 8} "
            f"and {far} (H reads {h_far.value:.2f}). If they are steps, returns or anomalies, pass "
            "their cumulative sum. If they are positions, they are confined or mostly "
            f"noise{advice}."
        )
    return None


NOISE_H = 0.05  # at lags 1-4; noise alone reads 0


def mostly_noise(differences: SecondDifferences) -> str | None:
    """Warn if the data hardly spread at the shortest lags, but do so at longer ones."""
    far = differences.far_lag
    h_near, h_far = differences.log_hurst(1, 4), differences.log_hurst(far // 4, far)
    # Mean logarithms alone would also read 0 on a coarse grid, where most steps are 0 or 1 pixel.
    flat = h_near.value < NOISE_H and differences.pooled_hurst(1, 4).value < 2 * NOISE_H
    if flat and (h_far - h_near).exceeds(0, errors=3):
        return (
            f"The steps are mostly noise: H reads {h_near.value:.2f} at lags 1-4, where noise "
            f"alone gives 0, and {h_far.value:.2f} at lags {far // 4}-{far}. The result describes "
            'the noise more than the motion. Pass noise="fit", a larger stride=, or both.'
        )
    return None


LAG_RANGES = (1, 2), (2, 4), (4, 16)
STRONG_RISE = 0.15  # of H from one range of lags to a longer; changes of speed alone give less
STRONG_FALL = 0.1  # heavy tails alone give less
# A camera that moves H by 0.05 changes it by about 0.1 H between the ranges. We tolerate half that.
CHANGE_PER_H = 0.05
CHANGE_PER_SPREAD = 1.5  # how far an H that varies in time may raise H at long lags
LEAST_CHANGE = 0.012
LARGEST_ERROR = 0.03  # data less precise than this could also hide a varying H from the test


def lag_dependence(differences: SecondDifferences) -> str | None:
    """Warn if H changes with the lag, strongly in any way, or gently as under noise or blur."""
    # An H that varies bends the scaling by itself, and so widens the tolerance.
    variance = differences.hurst_variance
    h_spread = np.sqrt(variance.value) if variance.exceeds(0, errors=2.5) else 0.0
    if _changes_strongly(differences, h_spread):
        readings = {lags: differences.log_hurst(*lags) for lags in LAG_RANGES}
        return _lag_message(readings)
    # Blur, and noise at a high H, fade within a few lags. At a low H, noise fades slowly.
    far = differences.far_lag
    middle = round(np.sqrt(far))
    longer = (4, 16) if differences.length > 2 * 16 else (2, 4)
    for near_lags, far_lags in ((1, 2), longer), ((1, middle), (middle, far)):
        if _changes_gently(differences, near_lags, far_lags, h_spread):
            return _lag_message(
                {lags: differences.pooled_hurst(*lags) for lags in (near_lags, far_lags)}
            )
    return None


def _changes_strongly(differences: SecondDifferences, h_spread: float) -> bool:
    """Compare H at each two of three ranges of lags, by mean logarithms."""
    for near, far in combinations(LAG_RANGES, 2):
        rise = differences.log_hurst(*far) - differences.log_hurst(*near)
        large = rise.value > STRONG_RISE + h_spread or rise.value < -STRONG_FALL
        if large and abs(rise).exceeds(0, errors=4):
            return True
    return False


def _changes_gently(differences: SecondDifferences, near: Lags, far: Lags, spread: float) -> bool:
    """Compare H at two ranges of lags, by mean squares, which are precise enough to see a camera.

    A mixture of exponents makes them rise too, since the high ones take over at long lags. So
    unless H seems constant, mean logarithms must confirm a rise.
    """
    h_near = differences.pooled_hurst(*near)
    rise = differences.pooled_hurst(*far) - h_near
    tolerance = max(CHANGE_PER_H * h_near.value, LEAST_CHANGE)
    precise = rise.error < LARGEST_ERROR
    if not (precise and abs(rise.value) > tolerance and abs(rise).exceeds(0, errors=3.3)):
        return False
    if rise.value < 0 or not spread:
        return True
    log_rise = differences.log_hurst(*far) - differences.log_hurst(*near)
    tolerance += CHANGE_PER_SPREAD * spread
    return log_rise.exceeds(tolerance, errors=2)


def _lag_message(readings: dict[Lags, Estimate]) -> str:
    return (
        f"H depends on the lag ({_in_words(readings)}), as under noise, blur, cycles or "
        "filtering. That biases H, and can pass for FBMRE or MBM. If a camera recorded the "
        'paths, pass noise="fit". Remove cycles, or pass a larger stride= to skip the shortest '
        "lags."
    )


MISFIT_FALL = 0.06  # of H from lags 2-4 to longer ones, after allowing for the camera
CONFINED_FALL = 0.15  # to the longest lags; blur gives less, even if it is not allowed for


def model_misfit(differences: SecondDifferences, camera: Camera, hurst: float) -> str | None:
    """Warn if the paths spread less at long lags than the fitted model predicts.

    The model has the mean exponent `hurst`, which an ideal `camera` does not need. Once its noise
    and blur are taken out, H must not fall with the lag. It may rise, as any mixture of exponents
    makes it; `directed_runs` and `constant_velocity` look for rises that no mixture explains.
    """
    noise, exposure = camera.known

    def corrected(short: int, long: int) -> Estimate:
        found = differences.pooled_hurst(short, long, noise)
        if exposure < SHARP:
            return found
        lags = np.array([short, long])
        squares = 4 * blurred_msd(hurst, lags, exposure) - blurred_msd(hurst, 2 * lags, exposure)
        blurred = np.log(squares[1] / squares[0]) / (2 * np.log(long / short))
        return Estimate(found.value - (blurred - hurst), found.contributions)

    far = differences.far_lag
    later_lags = [(max(far * 2 // 3, 8), 2 * far)]
    near, harmful = (2, 8), CONFINED_FALL
    if not camera.ideal:  # or else a slight fall may be blur, of which `lag_dependence` warns
        later_lags += [(4, 8), (8, 16)]
        near, harmful = (2, 4), MISFIT_FALL
    for later in later_lags:
        readings = {near: corrected(*near), later: corrected(*later)}
        fall = readings[near] - readings[later]
        if fall.value > harmful and fall.exceeds(0, errors=3.5):
            return (
                f"The model does not suit the data: H falls with the lag ({_in_words(readings)}) "
                "in a way that neither noise nor blur explains. Confinement does this, and so do "
                "cycles, filtering and video compression. No one H describes such paths, so say "
                "at which lags yours was measured. Remove cycles, if there are any."
            )
    return None


def _in_words(readings: dict[Lags, Estimate]) -> str:
    known = {lags: h.value for lags, h in readings.items() if not np.isnan(h.value)}
    return ", ".join(f"{h:.2f} at lags {short}-{long}" for (short, long), h in known.items())
