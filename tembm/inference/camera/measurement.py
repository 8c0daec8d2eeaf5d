"""The one measurement of the camera, which every analysis uses.

Noise and H cannot be measured apart, since both make a path look rough, and variation of H bends a
spectrum as noise does. So H is first taken to be constant along each path. If the scores of short
windows refute that, the fit is repeated with an H that varies. A drift affects neither fit. See
the chapter "Seeing through the camera".
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from tembm.estimation.tracks import Tracks
from tembm.estimation.windows import Pieces, Windows
from tembm.inference.camera import mixed_model
from tembm.inference.camera.exposure import CameraFit
from tembm.inference.camera.mixed_model import HURST, MixedFit
from tembm.inference.camera.noise_levels import fit_camera
from tembm.inference.camera.scores import Scores
from tembm.inference.camera.settings import Camera
from tembm.inference.camera.spectra import Spectra, measure_spectra
from tembm.inference.resampling import Finding, between_paths, enough_windows
from tembm.inference.standard_error import MeanHurst, with_error

# These were chosen on simulated tracks of the kinds in benchmarks/filming.py.
# Long pieces tell noise from roughness best, and short ones are the least likely to mix two states.
STEADY_PIECE, VARYING_PIECE, TESTED_WINDOW = 100, 50, 25  # points
VARIATION_LEVEL, WEAKER_LEVEL, VARIATION_RESAMPLES = 0.01, 0.15, 99  # for the choice of fit
# Pieces that mix two states bias the mean by up to about this times the variance of H. In the
# paper's bimodal case that reaches the first limit, and the camera's part of it the second.
MIXING_BIAS, LARGEST_BIAS, LARGEST_CAMERA_BIAS = 1.5, 0.06, 0.03
NOISE_LIKE, NOISE_LIKE_SHARE = 0.05, 0.1  # motion with a lower H, in this share of the pieces
SPEED_CHANGE = 9.5  # twice a log-likelihood ratio, which one piece in six exceeds at one speed
SPEED_CHANGE_WEIGHT = 0.02  # that such a piece keeps
FLAT_SPECTRUM = 2.0  # the slowest band's power over what the fast ones predict for pure noise
VAGUE_HURST = 0.1  # a standard error above which H says little


@dataclass(frozen=True, eq=False)
class Measurement:
    """The camera and the motion that suit an ensemble best."""

    steady: MixedFit  # of an H that is constant along each path
    best: CameraFit  # the same, or that of a varying H if the data call for one
    constant: bool = False  # whether the tests found one H to be enough for all the data

    @property
    def camera(self) -> Camera:
        """The camera, with nothing left to fit."""
        noise = np.sqrt(self.best.fit.path_noise_variance.clip(0))
        return Camera(noise, self.best.fit.exposure)

    @cached_property
    def mean(self) -> MeanHurst:
        """The mean of H."""
        return mean_hurst(self.best)

    @cached_property
    def camera_error(self) -> float:
        """By how much an H that takes `camera` as known may be off, as a standard deviation."""
        if self.swamped:
            return 1.0
        error = mean_hurst(self.best, largest_bias=LARGEST_CAMERA_BIAS).error
        return math.hypot(error, self.best.shift)

    @property
    def swamped(self) -> bool:
        """Whether the spectra are those of noise, or H is vague because the noise is strong."""
        law = self.best.fit.law
        spectra = law.spectra
        whitened = spectra.power / spectra.unit_noise
        overall = np.average(whitened[:, 1:], weights=spectra.count[:, 1:], axis=1)
        if np.mean(whitened[:, 0] / np.maximum(overall, np.finfo(float).tiny)) < FLAT_SPECTRUM:
            return True
        noisy = np.mean(law.noise_variance > law.height) > 0.5
        return bool(noisy and self.mean.error > VAGUE_HURST)

    def step_spectrum(self) -> np.ndarray:
        """Return rows of the bands' frequency, measured power, and power of motion and of noise."""
        law = self.best.fit.law
        # Noise of variance 1 has the power (2 sin(pi f))^2 at the frequency f.
        frequency = np.arcsin(np.sqrt(law.spectra.unit_noise.clip(0, 4)) / 2) / np.pi
        weights = law.spectra.count * self.best.fit.weights[:, None]
        sums = np.sum(weights * [frequency, law.spectra.power, law.motion, law.noise], axis=1)
        used = weights.any(axis=0)
        return sums[:, used] / weights.sum(axis=0)[used]


def measure_camera(tracks: Tracks, camera: Camera, noise_changes: bool) -> Measurement:
    """Fit whatever is not known of `camera`, and H with it. `noise_changes` is as for `Scores`."""
    steady = fit_steady(tracks, camera, drift=True)
    varies, between = _test_variation(tracks, steady.fit, noise_changes)
    if varies:
        return Measurement(steady.fit, _fit_varying(tracks, camera, steady.fit))
    if between.significant:
        variance = min(between.std / mixed_model.per_logit(steady.fit.hurst), 1) ** 2
        steady = fit_steady(tracks, camera, drift=True, variance=variance)
    return Measurement(steady.fit, steady, constant=not between.significant)


def fit_steady(tracks: Tracks, camera: Camera, drift: bool, variance: float = 0.0) -> CameraFit:
    """Fit an H that is constant along each path, and whose logit has this `variance` between them.

    With `drift`, a constant velocity does not affect the fit.
    """
    spectra = _spectra(Pieces(tracks, STEADY_PIECE), drift)
    spectra = spectra.take(spectra.moving)
    start = mixed_model.start_steady(spectra, camera.noise, len(tracks.lengths))
    return fit_camera(replace(start, variances=np.array([variance, 0])), camera)


def mean_hurst(
    found: CameraFit, groups: np.ndarray | None = None, largest_bias: float = LARGEST_BIAS
) -> MeanHurst:
    """Return the mean of H with its error, which includes that of the noise and the blur."""
    fit, spectra = found.fit, found.fit.design.spectra
    rows = 2 if fit.design.varies else 1  # for each piece
    model = mixed_model.linear_model(fit)
    per_logit = mixed_model.per_logit(fit.law.hurst).mean()
    influence = per_logit * model.row_score @ model.covariance[HURST]
    influence = influence.reshape(-1, rows).sum(axis=1)
    error = per_logit * np.sqrt(model.covariance[HURST, HURST])
    size = spectra.count[::rows].sum(axis=1)
    mean = with_error(fit.hurst + found.shift, error, influence, size, spectra.path[::rows], groups)
    variance = np.average((fit.law.hurst - fit.hurst) ** 2, weights=fit.weights)
    bias = min(MIXING_BIAS * variance, largest_bias) if fit.design.varies else 0.0
    # The inverse information enters a sandwich twice, so the error scales as one over the share.
    sampling = mean.error / mixed_model.observed_share(fit)
    return mean._replace(error=math.hypot(sampling, found.spread, bias))


def _test_variation(tracks: Tracks, steady: MixedFit, noise_changes: bool) -> tuple[bool, Finding]:
    """Return whether H varies along the paths, and the finding on differences between them."""
    paths, between = np.arange(len(tracks.lengths)), Finding()
    if not enough_windows(tracks.points // TESTED_WINDOW, paths):
        return False, between
    scores = Scores(Windows(tracks, TESTED_WINDOW), steady, noise_changes)
    counts = np.isfinite(scores.within).sum(axis=1)
    if not enough_windows(counts, paths):  # flat stretches give no score
        return False, between

    rng = np.random.default_rng(0)  # the same data always give the same camera
    test = paths, VARIATION_LEVEL, VARIATION_RESAMPLES, rng
    within = scores.test_within(*test)
    if np.count_nonzero(counts) > 1:
        between = between_paths(scores.between, *test)
    # Slow variation also makes the paths differ, and then weaker evidence along them is enough.
    level = WEAKER_LEVEL if between.significant else VARIATION_LEVEL
    return within.pvalue <= level or scores.follows_speed(), between


def _fit_varying(tracks: Tracks, camera: Camera, steady: MixedFit) -> CameraFit:
    """A piece whose speed changes mixes two spectra and passes for noise, so it counts little."""
    pieces = Pieces(tracks, VARYING_PIECE)
    spectra = _spectra(pieces, drift=True)
    changes = np.concatenate([speed_change(batch) for batch in pieces])[spectra.moving]
    weight = np.where(changes > SPEED_CHANGE, SPEED_CHANGE_WEIGHT, 1)
    start = mixed_model.start_varying(steady, spectra.take(spectra.moving), weight)
    found = fit_camera(start, camera)
    # Motion with H near 0 cannot be told from noise, so the steady fit may then be the truer one.
    share = np.average(found.fit.law.hurst < NOISE_LIKE, weights=found.fit.weights)
    if camera.noise is None and share > NOISE_LIKE_SHARE:
        return found._replace(spread=math.hypot(found.spread, (steady.hurst - found.fit.hurst) / 2))
    return found


def _spectra(pieces: Pieces, drift: bool) -> Spectra:
    spectra = measure_spectra(pieces, pieces.path, drift)
    if not spectra.moving.any():
        raise ValueError("No path moves, apart from flat stretches; pass positions that change.")
    return spectra


def speed_change(segments: np.ndarray) -> np.ndarray:
    """Return twice the log-likelihood ratio for one change in the size of the second differences.

    `segments` is (count, window, dims), and the result (count,).
    """
    squares = np.diff(segments, 2, axis=1) ** 2
    counts = np.cumsum(np.sum(squares > 0, axis=2), axis=1)
    sums = np.cumsum(np.nansum(squares, axis=2), axis=1)

    def deviance(total: np.ndarray, count: np.ndarray) -> np.ndarray:
        """Minus twice the log-likelihood of `count` Gaussian numbers, at their best variance."""
        return special.xlogy(count, np.maximum(total, np.finfo(float).tiny) / np.maximum(count, 1))

    whole = deviance(sums[:, -1], counts[:, -1])
    split = deviance(sums, counts) + deviance(sums[:, -1:] - sums, counts[:, -1:] - counts)
    return whole - split.min(axis=1)
