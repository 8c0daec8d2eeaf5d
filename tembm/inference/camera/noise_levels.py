"""Decide whether the paths share their noise, and if not, give each its own."""

from dataclasses import replace

import numpy as np
from scipy import special

from tembm.inference.camera import mixed_model
from tembm.inference.camera.exposure import CameraFit, fit_exposure
from tembm.inference.camera.mixed_model import FREE, HURST, NOISE, MixedFit
from tembm.inference.camera.settings import Camera

# The p-value below which the paths do not share their noise. A varying H takes up part of any
# difference in noise, and makes the test conservative, so it gets the second level. Both were
# chosen on the tracks of benchmarks/scenes.py.
UNEQUAL_NOISE, UNEQUAL_NOISE_IF_VARYING = 0.01, 0.1


def fit_camera(start: MixedFit, camera: Camera) -> CameraFit:
    """Fit one noise to all paths, and one to each if their scores refute that.

    There is no middle way, since a fit that pools the noise only in part biases H.
    """
    shared = fit_exposure(start, camera)
    if camera.noise is not None:
        return shared
    model = mixed_model.linear_model(shared.fit)
    score, information = model.score[:, NOISE], model.information[:, NOISE, NOISE]
    used = information > 0
    statistic, freedom = np.sum(score[used] ** 2 / information[used]), used.sum() - 1
    level = UNEQUAL_NOISE_IF_VARYING if start.design.varies else UNEQUAL_NOISE
    if freedom < 1 or special.chdtrc(freedom, statistic) > level:
        return shared

    variances = np.array([start.variances[HURST], FREE])
    return fit_exposure(replace(shared.fit, variances=variances), camera)
