"""`simulate`: find the exponents, pick a sampler and fill the ensemble block by block."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tembm._checks import positive, whole_number
from tembm._progress import progress
from tembm.model.base import EDGE, Array, HurstModel, blocks, exponents
from tembm.model.theory import MAX_TIMES
from tembm.simulation.cholesky import Cholesky
from tembm.simulation.circulant import Circulant
from tembm.simulation.parallel import blas, cores
from tembm.simulation.spectral import Spectral

Hurst = ArrayLike | Callable[[Array], ArrayLike] | HurstModel

MAX_POINTS = 10**7  # in one path
MAX_TOTAL = 5 * 10**8  # in an ensemble, whose positions and exponents then take 8 GB
MEMORY = 2 * 10**9  # bytes of working memory, past which fewer threads are used


# A sampler is a linear map from independent standard normal numbers to paths. It is called with
# exponents (paths, n) and those numbers, and returns the positions after the first. Its attributes:
#   normals: how many numbers one path needs
#   rows: paths in a block, which has a seed of its own
#   batch: paths to pass in one call, a whole number of blocks
#   memory: bytes that such a call needs
Sampler = Cholesky | Circulant | Spectral


@dataclass(frozen=True, eq=False)
class Paths:
    """An ensemble of simulated paths.

    Attributes
    ----------
    t : ndarray, shape (n,)
        The times, ``dt * arange(n)``.
    x : ndarray, shape (size, n)
        The positions. Every path starts at 0.
    h : ndarray, shape (size, n)
        The exponent at each point.
    """

    t: Array
    x: Array
    h: Array

    def __repr__(self) -> str:
        size, n = self.x.shape
        low, high = self.h.min(), self.h.max()
        span = f"H = {low:.3g}" if low == high else f"H from {low:.3g} to {high:.3g}"
        return f"Paths(size={size}, n={n}, t from 0 to {self.t[-1]:g}, {span})"


def simulate(
    hurst: Hurst,
    n: int,
    *,
    dt: float = 1.0,
    size: int | None = None,
    method: str = "auto",
    rng: Any = None,
) -> Paths:
    """Simulate paths of fractional or multifractional Brownian motion.

    Given the exponents, the paths are Gaussian with the covariance of the paper's Eq. 2, so the
    position at time t has the variance ``t ** (2 * H(t))``. The work is spread over all cores, or
    over OMP_NUM_THREADS if that is set, and the result does not depend on their number. The
    chapter "Simulation" explains the three samplers.

    Parameters
    ----------
    hurst : float, array_like, callable or model
        The exponent, strictly between 0 and 1: a number (FBM); an array of shape (n,), (size, n)
        or (size, 1); a function of the array of times; or a model, such as `SmoothedTelegraph`,
        which gives each path an exponent of its own.
    n : int
        Points in a path, counting the origin; 10^7 at most.
    dt : float
        Time between points. Where the exponent varies, the unit of time matters.
    size : int, optional
        Number of paths: by default 1, or the rows of `hurst`. ``size * n`` is 5e8 at most.
    method : {"auto", "spectral", "cholesky"}
        "cholesky" is the paper's recipe, exact to rounding error, for n up to 10,000. "spectral"
        takes O(n log n) time; its covariances of positions and of steps are right to 1e-6 in
        units of correlation, for exponents from 1.1e-16 up. "auto" picks the fastest of these
        and, for constant exponents, circulant embedding, which is exact. With a fixed `rng` and
        `n`, "spectral" uses the same noise whatever the exponents are, which suits a slider.
    rng : optional
        A seed or generator: anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Paths
        The times `t`, shape (n,), and the positions `x` and exponents `h`, shape (size, n).

    Examples
    --------
    >>> import tembm
    >>> stp = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=3.0)
    >>> simulate(stp, n=1000, dt=0.01, size=5, rng=0).x.shape
    (5, 1000)
    >>> simulate(lambda t: 0.2 + 0.06 * t, n=101, dt=0.1, rng=0)
    Paths(size=1, n=101, t from 0 to 10, H from 0.2 to 0.8)
    """
    n, dt = whole_number("n", n), positive("dt", dt)
    size = None if size is None else whole_number("size", size)
    _check(n, dt, size or 1, method)
    rng = np.random.default_rng(rng)
    key = rng.integers(2**63, size=2).tolist()  # first, so that the noise is the same for any H
    t: Array = dt * np.arange(n, dtype=float)
    if isinstance(hurst, HurstModel):
        h = hurst.sample(n, dt=dt, size=size or 1, rng=rng)
    else:
        h = _given(hurst, t, size)
        _check(n, dt, len(h), method)
        h = h.copy()
    return Paths(t, _positions(h, dt, method, key), h)


def _positions(h: Array, dt: float, method: str, key: list[int]) -> Array:
    """Return a path for each row of `h`, made batch by batch on several threads."""
    size, n = h.shape
    x = np.zeros((size, n))
    if n == 1:
        return x

    # Threads within the linear algebra would compete with ours, and change the rounding.
    with blas().limit(limits=1), progress(range(size), "Simulating", "path") as bar:
        sampler = _sampler(h, dt, method)

        def fill(first: int) -> int:
            batch = slice(first, first + sampler.batch)
            count = len(h[batch])
            x[batch, 1:] = sampler(h[batch], _normals(sampler, first, count, key))
            return count

        firsts = range(0, size, sampler.batch)
        room_for = max(1, MEMORY // sampler.memory)
        with ThreadPoolExecutor(min(cores(), room_for)) as pool:
            for count in pool.map(fill, firsts):  # Ctrl-C cancels the batches that still wait
                bar.update(count)
    return x


def _normals(sampler: Sampler, first: int, count: int, key: list[int]) -> Array:
    """Return the normal numbers for `count` paths, from path number `first` on.

    A block's seed depends only on its place in the ensemble, so it does not matter which thread
    draws it, or when.
    """
    normals = np.empty((count, sampler.normals))
    for row in range(0, count, sampler.rows):
        stream = np.random.Generator(np.random.SFC64([first + row, *key]))
        stream.standard_normal(out=normals[row : row + sampler.rows])
    return normals


def _check(n: int, dt: float, size: int, method: str) -> None:
    if method not in ("auto", "spectral", "cholesky"):
        raise ValueError(f'method is {method!r}; pass "auto", "spectral" or "cholesky".')
    if method == "cholesky" and n > MAX_TIMES:
        raise ValueError(
            f"The Cholesky matrix for n={n:,} would take {8e-9 * n**2:,.1f} GB of memory; "
            f'use method="auto", or pass n={MAX_TIMES:,} at most.'
        )
    if n > MAX_POINTS:
        raise ValueError(f"n is {n:,}; pass {MAX_POINTS:,} points at most.")
    if size * n > MAX_TOTAL:
        raise ValueError(
            f"{size:,} paths of {n:,} points would take {16e-9 * size * n:,.0f} GB of memory; "
            f"simulate them in batches of {MAX_TOTAL // n:,} paths at most."
        )
    if not 1e-100 <= dt <= 1e100:
        raise ValueError(f"dt is {dt}; choose a unit of time that puts it within 1e-100 to 1e100.")


def _given(hurst: Any, t: Array, size: int | None) -> Array:
    """Return exponents given as a number, an array or a function, viewed as (size, n)."""
    if hasattr(hurst, "ppf"):
        raise ValueError("hurst is a distribution; pass tembm.RandomHurst(distribution).")
    if callable(hurst):
        try:
            hurst = hurst(t.copy())
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"hurst failed on the array of times ({error}); write it with numpy functions "
                "such as np.where, or wrap it in np.vectorize."
            ) from error
    h = exponents("hurst", hurst)
    if size is None:
        size = max(len(h), 1) if h.ndim == 2 else 1
    if h.shape not in ((), t.shape, (1, t.size), (size, t.size), (size, 1)):
        raise ValueError(
            f"hurst has shape {h.shape}; pass a number, or the shape (n,), (size, n) or "
            f"(size, 1), with n={t.size} and size={size}."
        )
    return np.broadcast_to(h, (size, t.size))


def _sampler(h: Array, dt: float, method: str) -> Sampler:
    """Return the sampler that `method` names or, for "auto", the fastest that suits `h`."""
    size, n = h.shape
    parts = [h[block] for block in blocks(size, n)]  # compared in parts, to bound the memory
    all_alike = all(np.all(part == h[0]) for part in parts)
    shared = h[0] if all_alike else None
    too_low_for_spectral = h.min() < EDGE

    if method == "cholesky":
        return Cholesky(n, dt, shared)
    if method == "auto":
        constant_in_time = all(np.all(part == part[:, :1]) for part in parts)
        if constant_in_time:
            return Circulant(n, dt, shared)
        if n <= MAX_TIMES and (too_low_for_spectral or _cholesky_is_faster(size, n, all_alike)):
            return Cholesky(n, dt, shared)
    if too_low_for_spectral:
        raise ValueError(
            f"The spectral method needs exponents of {EDGE:.2g} or more, and one is {h.min():.2g}; "
            f'raise it, or use method="cholesky" with n up to {MAX_TIMES:,}.'
        )
    return Spectral(n, dt)


def _cholesky_is_faster(size: int, n: int, all_alike: bool) -> bool:
    """Compare the two samplers' times, in nanoseconds as measured on one machine.

    The choice decides which path a seed gives, so these figures must not be tuned again.
    """
    matrices = 1 if all_alike else size
    fill_and_factor = 90_000 + 30 * n**2 + n**3 / 150
    multiply = n**2 / 30
    cholesky = matrices * fill_and_factor + size * multiply

    set_up = 700_000
    one_path = 50_000 + 250 * n
    spectral = set_up + size * one_path
    return cholesky < spectral
