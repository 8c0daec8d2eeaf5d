"""Fit the exposure, which the data often leave open, and carry that doubt over to H.

Blur takes a constant away from the MSD, in proportion to the speed, and noise adds one. So unless
the speed varies, the data fix little more than the difference. The fit takes the least exposure
that will do, and a longer one only if a score test asks for it. It works with the *blur*, the
exposure's share of a frame to the power 2H, in which the spectrum is nearly linear.

Too little blur forces the noise variances below 0, which gives two lower bounds. Under the *hard*
one, nearly all variances are at least 0 within their errors. Under the *soft* one they are at least
0, and it holds only as far as the likelihood allows. The fit takes the larger bound, unless the
most likely blur lies clearly above that.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from tembm._grouping import sums_by
from tembm.inference.camera import mixed_model
from tembm.inference.camera.mixed_model import HURST, NOISE, LinearModel, MixedFit
from tembm.inference.camera.settings import Camera

BLUR_STEP = 0.5  # of the finite difference that stands for the derivative by the blur
REFITS, CLOSE_ENOUGH = 4, 0.03  # at most so many, until the blur would move by less than this
# These were chosen on simulated tracks of the kinds in benchmarks/filming.py.
CLEAR_BLUR = 3.0  # standard deviations by which the data must ask for more blur
BY_CHANCE = 1.5  # standard errors by which a noise variance may be negative under the hard bound
FAINT_PATHS = 0.1  # the share of the paths that may break a bound
BLUR_PRIOR = 0.6  # both shapes of the blur's beta prior, since many cameras are at an end


class CameraFit(NamedTuple):
    """A fit, and what the cameras that suit the data as well would do to its mean H."""

    fit: MixedFit
    shift: float = 0.0  # on average
    spread: float = 0.0  # as a standard deviation


class BlurProfile(NamedTuple):
    """The profile likelihood of the blur near a fit, to second order."""

    blur: float  # that of the fit
    best: float  # the most likely one
    error: float  # its standard error
    hurst_slope: float
    soft_bound: float
    hard_bound: float


def fit_exposure(start: MixedFit, camera: Camera) -> CameraFit:
    """Fit the mixed model from `start`, at the exposure of `camera` or else at one that suits."""
    if camera.exposure is not None:
        return CameraFit(mixed_model.converge(start, camera.exposure))

    fit = mixed_model.converge(start, start.exposure)
    profile = _profile(fit, camera.full_frame)
    least, at_bound = 0.0, True
    for _ in range(REFITS):
        best, error = profile.best, profile.error
        least = max(least, profile.hard_bound, min(profile.soft_bound, best + CLEAR_BLUR * error))
        at_bound = at_bound and best < least + CLEAR_BLUR * error
        target = least if at_bound else float(np.clip(best, least, 1))
        if abs(target - profile.blur) < min(CLOSE_ENOUGH, error / 3):
            break
        fit = mixed_model.converge(fit, _exposure(fit, target, camera.full_frame))
        profile = _profile(fit, camera.full_frame)

    # The posterior of the blur, at evenly spaced quantiles of its prior.
    prior = special.betaincinv(BLUR_PRIOR, BLUR_PRIOR, np.linspace(0, 1, 201))
    blurs = least + (1 - least) * prior
    posterior = special.softmax(-(((blurs - profile.best) / profile.error) ** 2) / 2)
    change = blurs - profile.blur
    mean = posterior @ change
    spread = np.sqrt(posterior @ (change - mean) ** 2)
    return CameraFit(fit, profile.hurst_slope * mean, abs(profile.hurst_slope) * spread)


def _profile(fit: MixedFit, full_frame: float) -> BlurProfile:
    law = fit.law
    blur = (fit.exposure / full_frame) ** (2 * fit.hurst)
    change = BLUR_STEP if blur < 0.5 else -BLUR_STEP
    shape, _ = law.spectra.shape(law.hurst, _exposure(fit, blur + change, full_frame))
    # Speeds that differ tell blur from noise, but heights that differ by chance must not seem to.
    by_blur = law.shrunken_height()[:, None] * (shape - law.shape) / change
    model = mixed_model.linear_model(fit, by_blur)
    covariance = model.covariance[:, -1]  # of each effect with the blur
    variance = covariance[-1]
    best = blur + variance * model.score[:, -1].sum()
    # H follows the blur by the regression of its estimate on the blur's.
    hurst_slope = covariance[HURST] / variance * mixed_model.per_logit(law.hurst).mean()
    return BlurProfile(blur, best, variance**0.5, hurst_slope, *_least_blurs(fit, model, blur))


def _least_blurs(fit: MixedFit, model: LinearModel, blur: float) -> list[float]:
    """Return the soft and the hard bound, from the rate at which the noise follows the blur."""
    if fit.design.known_noise is not None:
        return [0, 0]
    owner = fit.design.spectra.path * bool(fit.variances[NOISE])  # of the noise
    owners = np.unique(owner)
    information = sums_by(owner, model.row_information)[owners]
    variance = fit.path_noise_variance[owners] / fit.design.noise_unit
    rise = np.maximum(-information[:, NOISE, -1] / information[:, NOISE, NOISE], 1e-12)
    allowance = BY_CHANCE * information[:, NOISE, NOISE] ** -0.5
    shortfalls = np.array([-variance, -variance - allowance])
    return np.clip(blur + np.quantile(shortfalls / rise, 1 - FAINT_PATHS, axis=1), 0, 1).tolist()


def _exposure(fit: MixedFit, blur: float, full_frame: float) -> float:
    return float(full_frame * blur ** (0.5 / fit.hurst))
