"""Measure the camera and the motion together, from the spectra of an ensemble.

Noise and H cannot be measured apart, since both make a path look rough. Real variation of H bends
the pooled spectrum as noise does, so the answer depends on how H may vary. There is one fit for
each verdict: one H, one for each path, and one that changes along the paths. See the chapter
"Seeing through the camera".
"""

from dataclasses import dataclass, replace

import numpy as np

from tembm.estimation.tracks import Tracks
from tembm.estimation.windows import SHORTEST_PIECE, Pieces
from tembm.inference.camera.settings import Camera
from tembm.inference.camera.spectra import Spectra, measure_spectra
from tembm.inference.camera.spectrum_fit import (
    BLUR_STEP,
    Guess,
    first_guess,
    floor_scores,
    hurst_scores,
)
from tembm.inference.camera.variation import ByPath, Constant, Variation, Varying, steadiness

# Long pieces tell noise from roughness best, and short ones are the least likely to mix two states.
LONG, MEDIUM, SHORT = 100, 50, 25
BEYOND_CHANCE = 4.0  # standard errors of a mean, and so about three of a median
UNEQUAL_FLOORS = 5.0  # their mean squared error, in standard errors, that refutes one floor for all
FLAT = 2.0  # a spectrum whose slowest band has less than this times the fast power is flat
VAGUE = 0.1  # a standard error of H above which it says little


@dataclass(frozen=True, eq=False)
class Observation:
    """The motion and the camera that suit an ensemble best."""

    hurst: float  # the mean over all pieces
    error: float  # its standard error, if H is constant
    noise: np.ndarray  # (size,), standard deviations in the unit of the positions
    exposure: float
    ambiguous: bool  # whether more blur with more noise would fit as well
    swamped: bool  # whether noise hides the motion, so that `hurst` means nothing
    log_likelihood: float  # of the best fit, from which `hurst` comes too
    guess: Guess  # the fit behind `noise` and `exposure`
    weights: np.ndarray  # of its rows

    @property
    def camera(self) -> Camera:
        """The camera, with nothing left to fit."""
        return Camera(self.noise, self.exposure, self.guess.full_frame)

    def step_spectrum(self) -> dict[str, np.ndarray]:
        """Return the frequency of each band, and the steps' measured, moving and noisy power in it.

        Brownian steps are white, so dividing by the power of Brownian positions, which is
        1 / (2 sin(pi f))^2 at the frequency f, turns a spectrum of positions into one of steps.
        """
        spectra = self.guess.spectra
        lags = np.arange(1, spectra.filters.shape[2] + 1)
        brownian = np.where(spectra.count > 0, (spectra.filters @ lags)[spectra.pattern], 1)
        floor = self.guess.floor[spectra.path, None]
        by_piece = {
            "frequency": np.arcsin(np.minimum(0.5 / np.sqrt(brownian), 1)) / np.pi,
            "measured": spectra.power / brownian,
            "motion": self.guess.motion / brownian,
            "noise": floor / brownian,
        }
        weights = spectra.count * self.weights[:, None]
        used = weights.any(axis=0)
        return {
            name: np.average(values[:, used], weights=weights[:, used], axis=0)
            for name, values in by_piece.items()
        }


def measure_camera(tracks: Tracks, camera: Camera, drift: bool = True) -> Camera:
    """Fill in whatever is not known of `camera`, by a fit that lets H vary along the paths."""
    if camera.noise is not None and camera.exposure is not None:
        return camera
    return _observe_steady_pieces(tracks, camera, drift).camera


def observe_constant(
    tracks: Tracks, camera: Camera, drift: bool = True, *, one_floor: bool = False
) -> Observation:
    """Fit one H to all paths. With `one_floor`, for short paths, they share their noise too."""
    model = Constant(_start(tracks, _spectra(Pieces(tracks, LONG), drift), camera))
    return _observe(model, _with_one_floor(model.start) if one_floor else model.start, camera)


def observe_by_path(constant: Observation, camera: Camera) -> Observation:
    """Fit one H to each path, starting from the fit of one H to all."""
    start = constant.guess
    if camera.exposure is None:
        start = start.at_exposure(0.0).with_positive_power()
    return _observe(ByPath(start), start, camera)


def observe_varying(tracks: Tracks, camera: Camera, drift: bool = True) -> Observation:
    """Fit an H that changes from piece to piece, with the speed or without it.

    A piece in which the speed changes mixes two spectra, and would pass for noise. Such pieces have
    little weight while the camera is measured. The mean of H then comes from shorter pieces, which
    all count alike.
    """
    found = _observe_steady_pieces(tracks, camera, drift)
    model = Varying(fit_one_hurst(tracks, _spectra(Pieces(tracks, SHORT), drift), found.camera))
    best = model.fit(model.start)
    return replace(found, hurst=float(np.average(best.hurst, weights=model.weights(best))))


def fit_one_hurst(tracks: Tracks, spectra: Spectra, camera: Camera) -> Guess:
    """Fit one H to the windows that move, at the camera's exposure or else at none."""
    start = _start(tracks, spectra, camera)
    return Constant(start).fit(start)


def _observe_steady_pieces(tracks: Tracks, camera: Camera, drift: bool) -> Observation:
    """Fit a varying H to the pieces of steady speed, unless one H suits them as well."""
    pieces = Pieces(tracks, MEDIUM)
    spectra = _spectra(pieces, drift)
    share = np.concatenate([steadiness(batch) for batch in pieces])[spectra.moving]
    constant = Constant(fit_one_hurst(tracks, spectra, camera), share)
    varying = Varying(constant.start, share)
    constant_start, varying_start = constant.start, varying.start
    if camera.noise is None:
        # Floors of their own soak up differences in H between paths, so they must earn their place.
        shared = varying.fit(_with_one_floor(varying.start))
        apart = replace(shared, spectra=varying.start.spectra)  # with the real paths restored
        if np.mean(_floor_errors(apart, varying.weights(apart)) ** 2) < UNEQUAL_FLOORS:
            constant_start, varying_start = _with_one_floor(constant.start), shared
    rival = _observe(constant, constant_start, camera)
    found = _observe(varying, varying_start, camera)
    gain = found.log_likelihood - rival.log_likelihood
    return found if gain > _chance_gain(share.sum()) else rival


def _chance_gain(pieces: float) -> float:
    """Return about the most that needless freedom adds to the log-likelihood, as simulated.

    It grows with the number of pieces, because each has a height of its own.
    """
    return 2 + pieces / 100


def _observe(model: Variation, start: Guess, camera: Camera) -> Observation:
    """Fit `model`, and the exposure if it is not known.

    Blur takes away a constant from the MSD, in proportion to the speed, and noise adds one. Unless
    the speed varies, the data fix little more than the difference. H comes from the best fit; the
    camera that is reported has the least blur that will do.
    """
    best = reported = model.fit(start)
    ambiguous = False
    if camera.exposure is None:
        best = model.fit(reported, free_exposure=True)
        gain = model.log_likelihood(best) - model.log_likelihood(reported)
        ambiguous = gain < _chance_gain(model.weights(best).sum())
        reported = reported if ambiguous else best
        while reported.blur < 1 and _floors_are_negative(reported, model.weights(reported)):
            more = reported.at_exposure(reported.exposure_for(reported.blur + BLUR_STEP))
            reported = model.fit(more.with_positive_power())

    weights = model.weights(best)
    error = _standard_error(best, weights, model.start.spectra.path)
    return Observation(
        hurst=float(np.average(best.hurst, weights=weights)),
        error=error,
        noise=_noise_by_path(reported),
        exposure=reported.exposure,
        ambiguous=ambiguous,
        swamped=_is_swamped(best, error),
        log_likelihood=model.log_likelihood(best),
        guess=reported,
        weights=model.weights(reported),
    )


def _spectra(pieces: Pieces, drift: bool) -> Spectra:
    if not len(pieces.path):
        raise ValueError(
            f"No path has {SHORTEST_PIECE} points close together, the least that can tell motion "
            "from noise. Pass longer paths, or paths with fewer gaps."
        )
    return measure_spectra(pieces, pieces.path, drift)


def _start(tracks: Tracks, spectra: Spectra, camera: Camera) -> Guess:
    if not spectra.moving.any():
        raise ValueError("No path moves, apart from flat stretches; pass positions that change.")
    return first_guess(spectra.take(spectra.moving), camera, len(tracks.lengths))


def _with_one_floor(guess: Guess) -> Guess:
    """Treat all pieces as if they came from the first path."""
    path = guess.spectra.path
    floor = np.full(len(guess.floor), np.median(guess.floor[path]))
    return replace(guess, spectra=replace(guess.spectra, path=np.zeros_like(path)), floor=floor)


def _noise_by_path(guess: Guess) -> np.ndarray:
    """Return each path's noise. A path that has no floor of its own gets the median."""
    if guess.floor_is_known:
        return np.sqrt(guess.floor)
    fitted = np.unique(guess.spectra.path)
    floor = np.full(len(guess.floor), np.median(guess.floor[fitted]))
    floor[fitted] = guess.floor[fitted]
    return np.sqrt(np.maximum(floor, 0))  # a negative floor is chance, or blur


def _floor_errors(guess: Guess, weights: np.ndarray) -> np.ndarray:
    """Return by how many standard errors each path's floor would move, if it were set free."""
    score, information = floor_scores(guess)
    path = np.unique(guess.spectra.path, return_inverse=True)[1]
    return np.bincount(path, weights * score) / np.sqrt(np.bincount(path, weights * information))


def _floors_are_negative(guess: Guess, weights: np.ndarray) -> bool:
    """Tell whether the floors lie below zero beyond chance, which only more blur can explain."""
    if guess.floor_is_known:
        return False
    _, information = floor_scores(guess)
    paths = np.unique(guess.spectra.path)
    precision = np.sqrt(np.bincount(guess.spectra.path, weights * information)[paths])
    # The median, because a few stuck particles have floors that are known very well.
    typical = np.median(guess.floor[paths] * precision)
    return bool(typical * np.sqrt(len(paths)) < -BEYOND_CHANCE)


def _standard_error(guess: Guess, weights: np.ndarray, path: np.ndarray) -> float:
    """Return the larger of what Fisher's information promises and what the paths' scatter shows."""
    score, information = hurst_scores(guess, own_floor=not guess.floor_is_known)
    total = max(weights @ information, np.finfo(float).eps)
    by_path = np.bincount(path, weights * score)
    return float(np.sqrt(max(total, by_path @ by_path)) / total)


def _is_swamped(guess: Guess, error: float) -> bool:
    """Tell whether the spectra are as flat as noise, or H is vague because the noise is strong."""
    power, count = guess.spectra.power, guess.spectra.count
    overall = np.average(power[:, 1:], weights=count[:, 1:], axis=1)
    flat = np.mean(power[:, 0] / np.maximum(overall, np.finfo(float).tiny)) < FLAT
    typical_motion = np.exp(np.average(np.log(guess.motion), weights=count, axis=1))
    noisy = np.mean(guess.floor[guess.spectra.path] > typical_motion) > 0.5
    return bool(flat or (noisy and error > VAGUE))
