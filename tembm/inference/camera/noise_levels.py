"""Decide whether the paths share their noise, and if not, give each its own."""

from dataclasses import replace

import numpy as np
from scipy import special

from tembm.inference.camera import mixed_model
from tembm.inference.camera.exposure import CameraFit, fit_exposure
from tembm.inference.camera.mixed_model import FREE, HURST, NOISE, MixedFit
from tembm.inference.camera.settings import Camera

UNEQUAL_NOISE = 0.01  # the p-value below which the paths do not share their noise


def fit_camera(start: MixedFit, camera: Camera, hurst_variance: float) -> CameraFit:
    """Fit one noise to all paths, and one to each if their scores refute that.

    There is no middle way, since a fit that pools the noise only in part biases H. A path that is
    rough throughout must not pass for a noisy one, so the test lets the logit of H differ between
    paths with the variance `hurst_variance`.
    """
    shared = fit_exposure(start, camera)
    if camera.noise is not None:
        return shared
    model = mixed_model.linear_model(replace(shared.fit, variances=np.array([hurst_variance, 0])))
    score, information = model.score[:, NOISE], model.information[:, NOISE, NOISE]
    used = information > 0
    statistic, freedom = np.sum(score[used] ** 2 / information[used]), used.sum() - 1
    if not special.chdtrc(freedom, statistic) < UNEQUAL_NOISE:
        return shared

    variances = np.array([start.variances[HURST], FREE])
    return fit_exposure(replace(shared.fit, variances=variances), camera)
