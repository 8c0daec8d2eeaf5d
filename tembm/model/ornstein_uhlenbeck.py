"""The Ornstein-Uhlenbeck process and its square, folded into (0, 1)."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from tembm._checks import positive, probability
from tembm.model.base import Array, HurstModel, gauss_panels

REACH = 9  # standard deviations beyond which a normal law has no weight, to rounding error
MIRROR_PERIODS = 5  # on each side of (0, 1); with a spread of 1 at most, they cover REACH
HERMITE_TERMS = 1000  # the folds are kinks, so the series converges slowly


@dataclass(frozen=True)
class OrnsteinUhlenbeck(HurstModel):
    """An exponent that follows ``dU = theta * (mu - U) dt + sigma dW``, or the square of it.

    U is Gaussian, so it can leave (0, 1). The exponent is U folded back into that interval, as
    by mirrors at 0 and 1: -0.02 becomes 0.02 and 1.03 becomes 0.97. U itself runs on
    undisturbed. The mean, variance, density and autocovariance all describe the folded process.
    With the paper's parameters, the fold touches 0.09% of the values.

    Parameters
    ----------
    theta : float
        The rate of return to `mu`, per unit of time.
    mu : float
        The mean of U, between 0 and 1.
    sigma : float
        The strength of the noise. U has the standard deviation ``sigma / sqrt(2 * theta)``,
        which may be 1 at most.
    squared : bool
        Use the square of the folded process.

    Examples
    --------
    >>> ou = OrnsteinUhlenbeck(theta=0.08, mu=0.5, sigma=0.06)
    >>> round(ou.mean(), 3), round(ou.var() ** 0.5, 3)
    (0.5, 0.15)
    """

    theta: float
    mu: float
    sigma: float
    squared: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for name, check in (("theta", positive), ("mu", probability), ("sigma", positive)):
            object.__setattr__(self, name, check(name, getattr(self, name)))
        if self._spread > 1:
            raise ValueError(
                f"sigma / sqrt(2 * theta) is {self._spread:.3g}, wider than the whole range of "
                "the exponent; lower sigma or raise theta until it is 1 at most."
            )

    def mean(self) -> float:
        """Return the mean of the exponent."""
        h, weights = self._quadrature()
        return float(weights @ h)

    def var(self) -> float:
        """Return the variance of the exponent."""
        h, weights = self._quadrature()
        return float(weights @ (h - weights @ h) ** 2)

    def pdf(self, h: ArrayLike) -> Array:
        """Return the stationary density at the values `h`."""
        h = np.asarray(h, dtype=float)
        u = np.sqrt(np.abs(h)) if self.squared else h
        shifts = 2 * np.arange(-MIRROR_PERIODS, MIRROR_PERIODS + 1)
        images = np.add.outer([u, -u], shifts)  # the values of U that fold onto u
        density = stats.norm.pdf(images, self.mu, self._spread).sum(axis=(0, -1))
        if self.squared:
            with np.errstate(divide="ignore", invalid="ignore"):
                density = np.where(u == 0, np.inf, density / (2 * u))  # du/dh = 1 / (2u)
        return np.where((h < 0) | (h > 1), 0.0, density)[()]

    def acvf(self, lag: ArrayLike) -> Array:
        """Return the autocovariance at `lag`, in units of time, to 1e-4 of the variance."""
        correlation = np.exp(-self.theta * np.abs(np.asarray(lag, dtype=float)))
        return np.polynomial.polynomial.polyval(correlation, self._mehler_series)

    @property
    def _spread(self) -> float:
        return self.sigma / math.sqrt(2 * self.theta)

    @cached_property
    def _mehler_series(self) -> Array:
        """The autocovariance as a power series in the correlation of U.

        By Mehler's formula, term k is the squared projection of the exponent on the k-th
        normalised Hermite polynomial. A last term holds the variance that the others leave.
        """
        z, weights = self._normal_rule()
        weighted = weights * (self._fold(z) - self.mean())
        terms = [0.0]  # the mean is subtracted
        previous, hermite = np.ones_like(z), z
        for k in range(1, HERMITE_TERMS):
            terms.append(float(weighted @ hermite) ** 2)
            following = (z * hermite - k**0.5 * previous) / (k + 1) ** 0.5
            previous, hermite = hermite, following
        return np.array([*terms, self.var() - sum(terms)])

    def _fold(self, z: Array) -> Array:
        """Return the exponent when U is `z` standard deviations above `mu`."""
        u = self.mu + self._spread * z
        u = np.abs(u - 2 * np.round(u / 2))
        return u**2 if self.squared else u

    def _normal_rule(self) -> tuple[Array, Array]:
        """Return a rule for the standard normal law, with panels that end at each fold."""
        folds = (np.arange(-REACH, REACH + 2) - self.mu) / self._spread
        edges = np.union1d(np.linspace(-REACH, REACH, 181), folds[np.abs(folds) < REACH])
        z, weights = gauss_panels(edges)
        return z, weights * stats.norm.pdf(z)

    def _quadrature(self) -> tuple[Array, Array]:
        z, weights = self._normal_rule()
        return self._fold(z), weights

    def _draw(self, size: int, n: int, dt: float, rng: np.random.Generator) -> Array:
        from scipy.signal import lfilter  # slow to import, and needed only here

        # In standard units, z[i] = decay * z[i - 1] + kicks[i] exactly, and z[0] is stationary.
        decay = math.exp(-self.theta * dt)
        kicks = rng.standard_normal((size, n))
        kicks[:, 1:] *= math.sqrt(-math.expm1(-2 * self.theta * dt))  # sqrt(1 - decay^2)
        return self._fold(lfilter([1], [1, -decay], kicks))
