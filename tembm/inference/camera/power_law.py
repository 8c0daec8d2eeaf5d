"""The likelihood of a window's spectrum: a power law for the motion, plus noise.

A band whose power P is a mean of n squares adds

    -n (log mu + P / mu) / 2,    mu = height * shape(H, exposure) + noise variance * unit_noise,

to the log-likelihood. Each window has a height of its own, so a change of speed costs nothing.
P has the standard deviation mu sqrt(2 / n), which makes Fisher's method of scoring a weighted
least-squares fit. The chapter "Seeing through the camera" derives the likelihood.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tembm.inference.camera.spectra import Spectra

# These were chosen for quick and sure convergence on the tracks of benchmarks/scenes.py.
HEIGHT_STEPS = 6  # of scoring, which is enough for the heights alone
LARGEST_FALL = 8  # a height falls by this factor at most in one step, and so stays positive
LEAST_HEIGHT = 1e-9  # as a share of the window's mean power
# A noise variance may be negative, or its estimate would be biased upwards where there is no
# noise, and H with it. It may cancel this share of the motion's power at most.
MOST_CANCELLED = 0.75


class Linearised(NamedTuple):
    """Each window's log-likelihood to second order in some parameters, at its best height."""

    score: np.ndarray  # (windows, parameters): the gradient, whose mean is 0 at the true values
    information: np.ndarray  # (windows, parameters, parameters): Fisher's, the score's covariance


@dataclass(frozen=True, eq=False)
class PowerLaw:
    """The parameters of each window of `spectra`, and the powers predicted at its best height."""

    spectra: Spectra
    hurst: Any  # (windows,), or one number for all
    noise_variance: np.ndarray  # (windows,)
    exposure: float

    @cached_property
    def _shape(self) -> tuple[np.ndarray, np.ndarray]:
        return self.spectra.shape(self.hurst, self.exposure)

    @property
    def shape(self) -> np.ndarray:
        """The power of the motion at the height 1, (windows, bands)."""
        return self._shape[0]

    @cached_property
    def noise(self) -> np.ndarray:
        """The power of the noise, (windows, bands)."""
        return self.noise_variance[:, None] * self.spectra.unit_noise

    @cached_property
    def height(self) -> np.ndarray:
        """The most likely height of each window, (windows,), found by scoring."""
        spectra = self.spectra
        power = spectra.power / self.shape
        floor = self.noise / self.shape * (spectra.count > 0)
        height = spectra.mean(power)
        least = np.maximum(LEAST_HEIGHT * height, -floor.min(axis=1) / MOST_CANCELLED)
        height = np.maximum(height, least)
        wanted = power - floor  # the height that each band asks for
        for _ in range(HEIGHT_STEPS):
            weights = spectra.count / np.square(height[:, None] + floor)
            best = np.vecdot(weights, wanted) / weights.sum(axis=1)
            height = np.maximum(best, np.maximum(height / LARGEST_FALL, least))
        return height

    @cached_property
    def motion(self) -> np.ndarray:
        """The power of the motion, (windows, bands)."""
        return self.height[:, None] * self.shape

    @property
    def by_hurst(self) -> np.ndarray:
        """The derivative of `motion` by H, (windows, bands)."""
        return self.motion * self._shape[1]

    @cached_property
    def expected(self) -> np.ndarray:
        """The power of both, (windows, bands); 1 in an empty band."""
        return np.where(self.spectra.count > 0, self.motion + self.noise, 1)

    @property
    def log_power(self) -> np.ndarray:
        """The mean logarithm of each window's expected power: a measure of its speed."""
        return self.spectra.mean(np.log(self.expected))

    @property
    def log_likelihood(self) -> np.ndarray:
        """Each window's log-likelihood, (windows,)."""
        terms = np.log(self.expected) + self.spectra.power / self.expected
        return -np.vecdot(self.spectra.count, terms) / 2

    def linearise(self, derivatives: list[np.ndarray]) -> Linearised:
        """Expand the likelihood in the parameters by which `expected` has these `derivatives`.

        The height is a nuisance parameter, so each derivative loses its projection on the height's.
        """
        weight = np.sqrt(self.spectra.count / 2) / self.expected
        residual = self.spectra.power - self.expected
        columns = np.array([*derivatives, residual, self.shape])
        columns *= weight
        products = columns.transpose(1, 0, 2) @ columns.transpose(1, 2, 0)
        slopes = products[:, :-1, -1] / products[:, -1:, -1]
        products = products[:, :-2, :-1] - products[:, :-2, -1:] * slopes[:, None]
        return Linearised(products[..., -1], products[..., :-1])

    def shrunken_height(self) -> np.ndarray:
        """Return the heights, drawn towards their mean as far as they are uncertain."""
        height = self.height
        error_variance = 2 / np.vecdot(self.spectra.count, (self.shape / self.expected) ** 2)
        true_variance = max(height.var() - error_variance.mean(), 0)
        reliability = true_variance / (true_variance + error_variance)
        return height.mean() + reliability * (height - height.mean())
