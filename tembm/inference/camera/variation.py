"""Three ways in which H may vary over the pieces of an ensemble, each with its step of the fit.

A piece is a stretch of a path (`windows.Pieces`), and so one row of the spectra.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy import special

from tembm.inference.camera.spectra import GRID
from tembm.inference.camera.spectrum_fit import Guess, improve, settle

FIRST_SPREAD = 0.1  # of H about its mean, where the fit of a varying H starts
UNSTEADY = 11.0  # twice a log-likelihood ratio, which about one steady piece in ten exceeds
UNSTEADY_SHARE = 0.05  # the weight that such a piece keeps
LEAST_CHANCE = 1e-9  # a weight of 0 would leave a piece's height undetermined


class Variation(ABC):
    """A model of H, whose fit begins at `start`. `share` is the weight of each piece."""

    def __init__(self, start: Guess, share: np.ndarray | float = 1.0) -> None:
        self.start, self.share = start, share

    def fit(self, guess: Guess, *, free_exposure: bool = False) -> Guess:
        """Improve `guess` until it settles."""
        return settle(guess, lambda guess: self.step(guess, free_exposure))

    @abstractmethod
    def step(self, guess: Guess, free_exposure: bool) -> Guess:
        """Return a better guess."""

    def weights(self, guess: Guess) -> np.ndarray:
        """Return how much each row of the spectra counts."""
        return self.share * np.ones(len(guess.hurst))

    def log_likelihood(self, guess: Guess) -> float:
        """Return the log-likelihood of all pieces."""
        return float(np.sum(self.share * guess.log_likelihood))


class Constant(Variation):
    """One H for all pieces, as in FBM."""

    def step(self, guess: Guess, free_exposure: bool) -> Guess:
        return improve(guess, free_exposure=free_exposure, share=self.share)


class ByPath(Variation):
    """One H for each path, as in FBMRE. `start` is the fit of one H."""

    def step(self, guess: Guess, free_exposure: bool) -> Guess:
        return improve(guess, free_exposure=free_exposure, prior_mean=self.start.hurst[0])


class Varying(Variation):
    """H = mean + slope * speed ± spread, with the sign tossed anew for each piece, as in MBM.

    The speed enters twice: as its path's mean, and as the piece's departure from that. The fit is
    by expectation-maximisation: each piece appears once with each sign, weighted by the chance of
    that sign. `constant` is the fit of one H, and `share` the weight of each piece.
    """

    def __init__(self, constant: Guess, share: np.ndarray | float = 1.0) -> None:
        path, pieces = constant.spectra.path, len(constant.hurst)
        of_path = np.bincount(path, constant.log_power)[path] / np.bincount(path)[path]
        twice = np.tile(np.arange(pieces), 2)
        sign = np.repeat([-1.0, 1.0], pieces)
        between = (of_path - of_path.mean())[twice]
        within = (constant.log_power - of_path)[twice]
        self.covariates = np.array([np.ones(2 * pieces), sign, between, within])

        doubled = constant.take(twice)
        hurst = np.clip(doubled.hurst + FIRST_SPREAD * sign, GRID[0], GRID[-1])
        super().__init__(replace(doubled, hurst=hurst, floor=np.maximum(doubled.floor, 0)), share)

    def step(self, guess: Guess, free_exposure: bool) -> Guess:
        share = self.weights(guess)
        return improve(guess, free_exposure=free_exposure, covariates=self.covariates, share=share)

    def weights(self, guess: Guess) -> np.ndarray:
        chance = special.softmax(guess.log_likelihood.reshape(2, -1), axis=0)
        return np.ravel(self.share * np.maximum(chance, LEAST_CHANCE))

    def log_likelihood(self, guess: Guess) -> float:
        either = np.logaddexp(*guess.log_likelihood.reshape(2, -1)) - np.log(2)
        return float(np.sum(self.share * either))


def steadiness(segments: np.ndarray) -> np.ndarray:
    """Return a weight for each of `segments` (count, window, dims): small if its speed changes."""
    return np.where(_speed_change(segments) > UNSTEADY, UNSTEADY_SHARE, 1)


def _speed_change(segments: np.ndarray) -> np.ndarray:
    """Return twice the log-likelihood ratio for a change in the size of the second differences."""
    squares = np.diff(segments, 2, axis=1) ** 2
    counts = np.cumsum(np.sum(squares > 0, axis=2), axis=1)
    sums = np.cumsum(np.nansum(squares, axis=2), axis=1)

    def cost(total: np.ndarray, count: np.ndarray) -> np.ndarray:
        """Minus twice the log-likelihood of `count` Gaussian numbers, at their best variance."""
        return special.xlogy(count, np.maximum(total, np.finfo(float).tiny) / np.maximum(count, 1))

    whole = cost(sums[:, -1], counts[:, -1])
    split = cost(sums, counts) + cost(sums[:, -1:] - sums, counts[:, -1:] - counts)
    return whole - split.min(axis=1)
