"""What all models of the exponent share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tembm._checks import positive, whole_number
from tembm._progress import progress

Array = NDArray[np.float64]

EDGE = 2.0**-53  # the gap between 1 and the float below it
BLOCK = 2**17  # values worked on at a time, which bounds the memory


class HurstModel(ABC):
    """A stationary random exponent H(t) with values in (0, 1)."""

    @abstractmethod
    def mean(self) -> float:
        """Return the mean of the exponent."""

    @abstractmethod
    def var(self) -> float:
        """Return the variance of the exponent."""

    @abstractmethod
    def pdf(self, h: ArrayLike) -> Array:
        """Return the stationary density at the values `h`, in their shape."""

    @abstractmethod
    def acvf(self, lag: ArrayLike) -> Array:
        """Return the autocovariance at `lag`, in units of time, in the shape of `lag`."""

    def sample(self, n: int, *, dt: float = 1.0, size: int = 1, rng: Any = None) -> Array:
        """Draw paths of the exponent, stationary from the first point and exact for any `dt`.

        Parameters
        ----------
        n : int
            Points in a path, at the times ``dt * arange(n)``.
        dt : float
            Time between points.
        size : int
            Number of paths.
        rng : optional
            A seed or generator: anything that `numpy.random.default_rng` takes.

        Returns
        -------
        ndarray, shape (size, n)
            Values strictly inside (0, 1). One that comes within 1.1e-16 of an end, where floats
            cannot tell it from 1, is rounded to that distance.
        """
        n, size, dt = whole_number("n", n), whole_number("size", size), positive("dt", dt)
        rng = np.random.default_rng(rng)
        h = np.empty((size, n))
        for block in progress(blocks(size, n), "Drawing exponents"):
            np.clip(self._draw(len(h[block]), n, dt, rng), EDGE, 1 - EDGE, out=h[block])
        return h

    @abstractmethod
    def _draw(self, size: int, n: int, dt: float, rng: np.random.Generator) -> Array:
        """Draw one block of paths, in an array that broadcasts to (size, n)."""

    @abstractmethod
    def _quadrature(self) -> tuple[Array, Array]:
        """Return values of the exponent, and weights that average over its stationary law."""


def blocks(rows: int, width: int) -> list[slice]:
    """Cut `rows` rows of `width` values each into slices of about BLOCK values."""
    step = max(1, BLOCK // width)
    return [slice(start, start + step) for start in range(0, rows, step)]


def gauss_panels(edges: Array, order: int = 8) -> tuple[Array, Array]:
    """Return the nodes and weights of a Gauss-Legendre rule on each interval between `edges`."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def quantile_rule(distribution: Any) -> tuple[Array, Array]:
    """Return values and weights that average over a scipy distribution.

    The mean of f(H) is the integral of f(quantile(q)) over q from 0 to 1. The density does not
    appear in it, so an infinite density does no harm.
    """
    # Panels that halve in width towards both ends, once in probability and once in value.
    tail = 0.5 ** np.arange(1, 46)
    fractions = np.concatenate([tail, np.linspace(0, 1, 33), 1 - tail])
    low, high = distribution.support()
    edges = np.union1d(fractions, distribution.cdf(low + (high - low) * fractions))
    edges = edges[(edges == 0) | (edges >= tail[-1])]  # narrower panels add nothing
    probabilities, weights = gauss_panels(edges)
    return distribution.ppf(probabilities), weights


def exponents(name: str, values: ArrayLike) -> Array:
    """Return `values` as floats, or say which of them is not a Hurst exponent."""
    h = np.asarray(values)
    if h.dtype.kind not in "iuf":
        raise ValueError(f"{name} is a {type(values).__name__}; pass numbers between 0 and 1.")
    if h.size and not (h.min() > 0 and h.max() < 1):
        bad = h[~((h > 0) & (h < 1))].flat[0]
        raise ValueError(f"{name} has the value {bad}; pass exponents strictly between 0 and 1.")
    return h.astype(float, copy=False)
