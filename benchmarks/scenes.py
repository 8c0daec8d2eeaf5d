"""Tracks as a microscope might record them, each with one complication and a known H.

Unless it says otherwise, a scene has 100 tracks of 200 points in the plane, under full blur. Noise
is in units of a true step. Each function returns the tracks and the mean of H.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from filming import SUBSTEPS, add_noise, either, film, move, switches
from scipy import signal

Scene = tuple[Any, float]
Rng = np.random.Generator
SHAPE = SIZE, N, DIMS = 100, 200, 2


def blurred(hurst: float, rng: Rng, mobility: Any = 1.0, shape: Any = SHAPE) -> np.ndarray:
    """Return FBM under full blur and without noise; `mobility` multiplies each step's variance."""
    return move(hurst, shape, rng, (1.0,)).recorded(1.0, mobility)


def spells(rng: Rng, on: float, off: float) -> np.ndarray:
    """Return a telegraph, (SIZE, N), that stays True for `on` frames, and False for `off`."""
    state = np.empty((SIZE, N), dtype=bool)
    state[:, 0] = rng.random(SIZE) < on / (on + off)
    for t in range(1, N):
        leaves = rng.random(SIZE) < 1 / np.where(state[:, t - 1], on, off)
        state[:, t] = state[:, t - 1] ^ leaves
    return state


def directions(rng: Rng, *shape: int) -> np.ndarray:
    """Return unit vectors in the plane."""
    angle = rng.uniform(0, 2 * np.pi, shape)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def clean(rng: Rng, hurst: float = 0.35) -> Scene:
    """Nothing but even noise."""
    return add_noise(blurred(hurst, rng), 0.4, rng), hurst


def lognormal_noise(rng: Rng, hurst: float = 0.35, speeds: float = 0.0) -> Scene:
    """Each track has its own noise, and with `speeds` its own mobility too."""
    x = blurred(hurst, rng, rng.lognormal(0, speeds, (SIZE, 1)))
    return add_noise(x, rng.lognormal(np.log(0.4), 0.4, SIZE), rng), hurst


def defocus_noise(rng: Rng) -> Scene:
    """The logarithm of the noise wanders by 0.3, over 30 frames."""
    keep = np.exp(-1 / 30)
    kicks = rng.normal(size=(SIZE, 2 * N, 1))
    depth = signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], kicks, axis=1)[:, N:]
    return blurred(0.35, rng) + 0.4 * np.exp(0.3 * depth - 0.09) * rng.normal(size=SHAPE), 0.35


def speed_noise(rng: Rng) -> Scene:
    """The mobility switches tenfold, and the noise is twice as large in the fast state."""
    slow = spells(rng, 50, 50)
    noise = np.where(slow, 0.2, 0.4)[..., None] * rng.normal(size=SHAPE)
    return blurred(0.5, rng, np.where(slow, 0.1, 1)) + noise, 0.5


def heavy_noise(rng: Rng) -> Scene:
    """The noise follows Student's t with 3 degrees of freedom."""
    return blurred(0.35, rng) + 0.4 / np.sqrt(3) * rng.standard_t(3, SHAPE), 0.35


def anisotropic(rng: Rng) -> Scene:
    """In three dimensions, with three times the noise along the axis of the microscope."""
    x = blurred(0.35, rng, shape=(SIZE, N, 3))
    return x + np.array([0.3, 0.3, 0.9]) * rng.normal(size=x.shape), 0.35


def bound_and_free(rng: Rng) -> Scene:
    """Particles bind and come free every 30 frames."""
    mobility = np.where(spells(rng, 30, 30), 1 / 400, 1)
    return add_noise(blurred(0.5, rng, mobility), 0.25, rng), 0.5


def drift(rng: Rng, hurst: float, speed: float) -> Scene:
    """Each track has a constant velocity of `speed` steps a frame."""
    x, _ = clean(rng, hurst)
    return x + speed * directions(rng, SIZE, 1) * np.arange(N)[:, None], hurst


def motor(rng: Rng, between: float) -> Scene:
    """Runs of 15 frames at one step a frame, with so many frames `between` them."""
    running = spells(rng, 15, between)
    run = np.cumsum(np.diff(running, prepend=False) & running, axis=1)
    heading = np.take_along_axis(directions(rng, SIZE, N + 1), run[..., None], axis=1)
    velocity = running[..., None] * heading
    return clean(rng)[0] + velocity.cumsum(axis=1) - velocity / 2, 0.35


def confined(rng: Rng, walls: bool) -> Scene:
    """Brownian motion in a box ten steps wide, or in a harmonic trap that relaxes in 20 frames."""
    warm_up = 60  # frames
    steps = rng.normal(0, SUBSTEPS**-0.5, (SIZE, (warm_up + N) * SUBSTEPS, DIMS))
    if walls:
        fine = np.abs(steps.cumsum(axis=1) % 20 - 10)
    else:
        fine = signal.lfilter([1], [1, -np.exp(-1 / (20 * SUBSTEPS))], steps, axis=1)
    x = fine.reshape(SIZE, -1, SUBSTEPS, DIMS).mean(axis=2)[:, warm_up:]
    return add_noise(x, 0.3, rng), 0.5


def wrong_links(rng: Rng, shape: Any = (10, 500, 2)) -> Scene:
    """Sharp Brownian tracks, in which one point in 100 belongs to a particle ten steps away."""
    wrong = rng.random((*shape[:2], 1)) < 0.01
    return film(0.5, shape, rng=rng) + 10 * wrong * directions(rng, *shape[:2]), 0.5


def gaps(rng: Rng) -> Scene:
    """A tenth of the points are lost."""
    x, hurst = clean(rng)
    return np.where(rng.random((SIZE, N, 1)) < 0.1, np.nan, x), hurst


def switching(rng: Rng) -> Scene:
    """H switches between 0.3 and 0.6 every 100 frames, in tracks of 400 points."""
    high = switches(SIZE, 2 * N, rng)
    rough, smooth = (move(hurst, (SIZE, 2 * N, DIMS), rng, (1.0,)) for hurst in (0.3, 0.6))
    return add_noise(either(rough, smooth, high).recorded(1.0), 0.3, rng), 0.3 + 0.3 * high.mean()


def short_tracks(rng: Rng, hurst: float) -> Scene:
    """3,000 tracks of 8 points on average; 40% are bound, and the noise differs by 30%."""
    lengths = 3 + rng.exponential(5.5, 3000).astype(int)
    bound = np.repeat(rng.random(3000) < 0.4, lengths)
    # The tracks are cut from long paths, which FBM allows, since its steps are stationary.
    x = blurred(hurst, rng, shape=(SIZE, 300, DIMS)).reshape(-1, DIMS)
    starts = np.cumsum(lengths) - lengths
    whole = starts // 300 == (starts + lengths - 1) // 300
    x = x[: len(bound)] * np.where(bound, 0.05, 1)[:, None]
    noise = np.repeat(rng.lognormal(np.log(0.3), 0.3, 3000), lengths)
    tracks = np.split(x + noise[:, None] * rng.normal(size=x.shape), starts[1:])
    return [track for track, keep in zip(tracks, whole, strict=True) if keep], hurst


# Each scene, with words from the warning that should name a cause which is not allowed for.
SCENES: dict[str, tuple[Callable[[Rng], Scene], str | None]] = {
    "even noise": (clean, None),
    "noise differs between tracks": (lognormal_noise, None),
    "noise and speed differ, H = 0.7": (partial(lognormal_noise, hurst=0.7, speeds=0.8), None),
    "noise wanders": (defocus_noise, None),
    "noise follows speed": (speed_noise, None),
    "heavy-tailed noise": (heavy_noise, None),
    "more noise along z": (anisotropic, None),
    "bound and free": (bound_and_free, None),
    "wrong links": (wrong_links, None),
    "gaps": (gaps, None),
    "drift": (partial(drift, hurst=0.35, speed=0.3), "paths drift"),
    "slow drift": (partial(drift, hurst=0.25, speed=0.1), "paths drift"),
    "motor": (partial(motor, between=60), "jumps in velocity"),
    "rare motor": (partial(motor, between=285), "jumps in velocity"),
    "box": (partial(confined, walls=True), "Confinement"),
    "trap": (partial(confined, walls=False), "Confinement"),
}
