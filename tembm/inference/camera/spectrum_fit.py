"""Fit power laws on floors of noise to many spectra, by Fisher's method of scoring.

A band with mean power P over n squares, whose expectation is mu, adds

    -n (log mu + P / mu) / 2,    mu = height * shape(H, exposure) + floor,

to the log-likelihood. Each window has its own height, so that a change of speed costs nothing, and
each path its own floor. Near a guess, mu is linear in all parameters and P has the standard
deviation mu sqrt(2 / n), so a weighted least-squares fit gives a better guess. The chapter
"Seeing through the camera" derives the likelihood, and hands it to a general optimiser; that would
be too slow for thousands of heights.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tembm._progress import progress
from tembm.inference.camera.settings import Camera
from tembm.inference.camera.spectra import GRID, Spectra

MAX_STEPS = 30
HEIGHT_STEPS = 6  # a height alone settles sooner
SETTLED = 0.002  # the root mean square relative change of the expected powers in one step
LONGEST_STEP = 0.1  # in H; further out, mu is not linear
LARGEST_FALL = 4  # a height falls by this factor at most in one step, and so stays positive
FAINTEST = 1e-9  # the least height, as a share of a window's greatest power
DAMPING = 1.0  # information added to a step in H or the exposure, in case the data hold none
PATH_SPREAD = 0.25  # of the prior that keeps a short path's own H from running away
BLUR_STEP = 0.1  # of the finite difference that stands for the derivative by the blur
# A floor may be negative, or it would read high on average where there is no noise, and H with it.
DEEPEST_FLOOR = 0.75  # as a share of the weakest power of the motion


@dataclass(frozen=True, eq=False)
class Guess:
    """Values of all parameters for some spectra, and how well they fit."""

    spectra: Spectra
    hurst: np.ndarray  # (windows,)
    height: np.ndarray  # (windows,)
    floor: np.ndarray  # (paths,), the variance of the noise
    floor_is_known: bool
    exposure: float
    full_frame: float  # the longest exposure
    msd: np.ndarray  # spectra.msd_table(exposure)

    @property
    def blur(self) -> float:
        """The exposure's share of a frame to the power 2H: the spectrum is nearly linear in it."""
        return (self.exposure / self.full_frame) ** (2 * self.hurst.mean())

    def exposure_for(self, blur: float) -> float:
        """Return the exposure that has this `blur`."""
        return float(self.full_frame * np.clip(blur, 0, 1) ** (0.5 / self.hurst.mean()))

    def at_exposure(self, exposure: float) -> "Guess":
        """Return this guess with another exposure."""
        return replace(self, exposure=exposure, msd=self.spectra.msd_table(exposure))

    def take(self, rows: np.ndarray) -> "Guess":
        """Return the guess for the windows in `rows`."""
        spectra = self.spectra.take(rows)
        return replace(self, spectra=spectra, hurst=self.hurst[rows], height=self.height[rows])

    @cached_property
    def _node(self) -> np.ndarray:
        """The point of GRID at or below each window's H."""
        return np.searchsorted(GRID[1:-1], self.hurst, side="right")

    @cached_property
    def _log_shape_at_node(self) -> np.ndarray:
        return self.spectra.log_shapes(self.msd, self._node)

    @cached_property
    def tilt(self) -> np.ndarray:
        """The derivative by H of the logarithm of each window's shape, (windows, bands)."""
        above = self.spectra.log_shapes(self.msd, self._node + 1)
        return (above - self._log_shape_at_node) / (GRID[1] - GRID[0])

    @cached_property
    def shape(self) -> np.ndarray:
        """Each window's shape, interpolated between the points of GRID, (windows, bands)."""
        beyond = self.hurst - GRID[self._node]
        return np.exp(self._log_shape_at_node + self.tilt * beyond[:, None])

    @cached_property
    def motion(self) -> np.ndarray:
        """The power of the motion alone, (windows, bands)."""
        return self.height[:, None] * self.shape

    @cached_property
    def expected(self) -> np.ndarray:
        """The power of motion and noise, (windows, bands)."""
        return self.motion + self.floor[self.spectra.path, None]

    @cached_property
    def weight(self) -> np.ndarray:
        """One over the standard deviation of each power, (windows, bands)."""
        return np.sqrt(self.spectra.count / 2) / self.expected

    @cached_property
    def misfit(self) -> np.ndarray:
        """The power less its expectation, in standard deviations, (windows, bands)."""
        return self.weight * (self.spectra.power - self.expected)

    @cached_property
    def log_likelihood(self) -> np.ndarray:
        """Each window's log-likelihood, (windows,)."""
        expected = self.expected
        return -np.vecdot(self.spectra.count, np.log(expected) + self.spectra.power / expected) / 2

    @cached_property
    def log_power(self) -> np.ndarray:
        """The mean logarithm of each window's expected power: a measure of its speed."""
        return np.average(np.log(self.expected), weights=self.spectra.count, axis=1)

    def with_positive_power(self) -> "Guess":
        """Raise the heights of windows in which a negative floor would cancel the motion."""
        if self.floor.min() >= 0:
            return self
        weakest = self.shape.min(axis=1)
        needed = -self.floor[self.spectra.path] / (DEEPEST_FLOOR * weakest)
        if np.all(self.height >= needed):
            return self
        return replace(self, height=np.maximum(self.height, needed))


def first_guess(spectra: Spectra, camera: Camera, paths: int) -> Guess:
    """Return Brownian motion, at the height that each window would have without noise."""
    windows, exposure = len(spectra.power), camera.exposure or 0.0
    guess = Guess(
        spectra,
        hurst=np.full(windows, 0.5),
        height=np.ones(windows),
        floor=np.zeros(paths) if camera.noise is None else camera.noise**2,
        floor_is_known=camera.noise is not None,
        exposure=exposure,
        full_frame=camera.full_frame,
        msd=spectra.msd_table(exposure),
    )
    height = np.average(spectra.power / guess.motion, weights=spectra.count, axis=1)
    return replace(guess, height=height)


def settle(guess: Guess, step: Callable[[Guess], Guess]) -> Guess:
    """Repeat `step` until the expected powers stop changing."""
    with progress(MAX_STEPS, "Fitting the camera", "step") as bar:
        for _ in range(MAX_STEPS):
            before, guess = guess, step(guess)
            change = guess.expected / before.expected - 1
            if np.sqrt(np.mean(change**2)) < SETTLED:
                break
            bar.update()
    return guess


class Direction(NamedTuple):
    """A parameter in the least-squares problem. Windows of one `owner` share its value."""

    slope: np.ndarray  # (windows, bands): the derivative of mu, in standard deviations of P
    owner: np.ndarray  # (windows,)
    least: np.ndarray | float = -np.inf  # the limits of its step
    most: np.ndarray | float = np.inf
    stiffness: float = 0.0  # the information of a prior, which pulls the step towards `rest`
    rest: np.ndarray | float = 0.0


def improve(
    guess: Guess,
    *,
    free_exposure: bool,
    covariates: np.ndarray | None = None,
    prior_mean: float | None = None,
    share: np.ndarray | float = 1.0,
) -> Guess:
    """Take one step of scoring, in which each window has the weight `share`.

    By default all windows change their H by the same amount. With `covariates` (count, windows),
    the change is a multiple of each row. With `prior_mean`, each path has its own H near it.
    """
    path, everything = guess.spectra.path, np.zeros(len(guess.hurst), dtype=int)
    weight = guess.weight * np.sqrt(np.reshape(share, (-1, 1)))
    by_hurst = weight * guess.motion * guess.tilt
    if covariates is None:
        covariates = np.ones((1, len(path)))

    directions = [_height_direction(guess, weight), _floor_direction(guess, weight)]
    for row in covariates:
        direction = Direction(by_hurst * row[:, None], everything, -LONGEST_STEP, LONGEST_STEP)
        if prior_mean is None:
            directions.append(direction._replace(stiffness=DAMPING))
        else:
            prior = {"stiffness": PATH_SPREAD**-2, "rest": prior_mean - guess.hurst}
            directions.append(direction._replace(owner=path, **prior))
    if free_exposure:
        directions.append(_exposure_direction(guess, weight))

    misfit = weight * (guess.spectra.power - guess.expected)
    height_step, floor_step, *steps = solve(misfit, directions)
    blur_step = steps.pop()[0] if free_exposure else 0
    hurst = np.clip(guess.hurst + np.sum(covariates * steps, axis=0), GRID[0], GRID[-1])
    floor = guess.floor.copy()
    floor[path] += floor_step
    better = replace(guess, hurst=hurst, height=guess.height + height_step, floor=floor)
    if blur_step:
        better = better.at_exposure(guess.exposure_for(guess.blur + blur_step))
    return better.with_positive_power()


def solve(misfit: np.ndarray, directions: list[Direction]) -> list[np.ndarray]:
    """Return the least-squares step of each parameter, for each window.

    This is Gaussian elimination. What the first parameter can explain is taken out of the misfit
    and of the other slopes, the smaller problem is solved, and the first parameter does the rest.
    The directions must run from the finest owners to the coarsest: windows, paths, all.
    A prior or a limit acts on its own parameter only, so with either the step is approximate.
    """
    if not directions:
        return []
    first, *others = directions
    left, step = split(misfit, first)
    parts = [split(other.slope, first) for other in others]
    reduced = [other._replace(slope=slope) for other, (slope, _) in zip(others, parts, strict=True)]
    later_steps = solve(left, reduced)
    for (_, overlap), later_step in zip(parts, later_steps, strict=True):
        step = step - overlap * later_step
    if first.stiffness:
        information = total(first.slope, first.slope, first.owner)
        step = step + first.rest * first.stiffness / (information + first.stiffness)
    return [np.clip(step, first.least, first.most), *later_steps]


def split(values: np.ndarray, direction: Direction) -> tuple[np.ndarray, np.ndarray]:
    """Return what `direction` cannot explain of `values`, and the multiple of it that fits best."""
    overlap = total(values, direction.slope, direction.owner)
    size = total(direction.slope, direction.slope, direction.owner) + direction.stiffness
    multiple = overlap / np.where(size > 0, size, 1)
    return values - multiple[:, None] * direction.slope, multiple


def total(first: np.ndarray, second: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Return for each row the sum of `first` times `second` over all rows of its owner."""
    return np.bincount(owner, np.einsum("wb,wb->w", first, second))[owner]


def hurst_scores(guess: Guess, *, own_floor: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return each window's score for H and its Fisher information, both (windows,).

    The score is the slope of the log-likelihood in H, when the window's height follows, and with
    `own_floor` a floor of its own too. If the guess of H is right, the score has mean zero and the
    information is its variance, however strong the noise. Estimates of H have no such property.
    """
    by_height = _height_direction(guess, guess.weight)
    by_hurst, _ = split(guess.weight * guess.motion * guess.tilt, by_height)
    if own_floor:
        by_floor, _ = split(guess.weight, by_height)
        by_hurst, _ = split(by_hurst, Direction(by_floor, by_height.owner))
    return np.vecdot(by_hurst, guess.misfit), np.vecdot(by_hurst, by_hurst)


def floor_scores(guess: Guess) -> tuple[np.ndarray, np.ndarray]:
    """Return each window's score for its floor and the information, like `hurst_scores`."""
    by_floor, _ = split(guess.weight, _height_direction(guess, guess.weight))
    return np.vecdot(by_floor, guess.misfit), np.vecdot(by_floor, by_floor)


def profile_likelihood(spectra: Spectra, camera: Camera, nodes: np.ndarray) -> np.ndarray:
    """Return each window's log-likelihood at its best height, for a known `camera`.

    The result is (windows, len(nodes)), for the exponents `nodes`; NaN where nothing moves.
    """
    noise, exposure = camera.known
    result = np.full((len(spectra.power), len(nodes)), np.nan)
    moving = spectra.take(spectra.moving)
    msd = moving.msd_table(exposure, nodes)
    logs = [moving.log_shapes(msd, np.full(len(moving.path), row)) for row in range(len(nodes))]
    shape = np.exp(np.stack(logs, axis=1))
    power, count = moving.power[:, None], moving.count[:, None]
    floor = noise[moving.path, None, None] ** 2
    height = np.vecdot(count, power / shape)[..., None] / count.sum(axis=2, keepdims=True)
    for _ in range(HEIGHT_STEPS):
        expected = height * shape + floor
        slope = shape / expected
        step = np.vecdot(count * slope, power / expected - 1) / np.vecdot(count * slope, slope)
        height = np.maximum(height + step[..., None], height / LARGEST_FALL**2)  # few, long steps
    expected = height * shape + floor
    result[spectra.moving] = -np.vecdot(count, np.log(expected) + power / expected) / 2
    return result


def _height_direction(guess: Guess, weight: np.ndarray) -> Direction:
    lowest = np.maximum(guess.height / LARGEST_FALL, FAINTEST * guess.spectra.power.max(axis=1))
    return Direction(weight * guess.shape, np.arange(len(weight)), least=lowest - guess.height)


def _floor_direction(guess: Guess, weight: np.ndarray) -> Direction:
    path = guess.spectra.path
    if guess.floor_is_known:
        return Direction(np.zeros(weight.shape), path)
    weakest = np.full(len(guess.floor), np.inf)
    np.minimum.at(weakest, path, guess.expected.min(axis=1))
    return Direction(weight, path, least=-weakest[path] * (1 - 1 / LARGEST_FALL))


def _exposure_direction(guess: Guess, weight: np.ndarray) -> Direction:
    change = BLUR_STEP if guess.blur < 0.5 else -BLUR_STEP
    other = guess.at_exposure(guess.exposure_for(guess.blur + change))
    slope = weight * (other.motion - guess.motion) / change
    down = max(-guess.blur, -3 * BLUR_STEP)
    up = min(1 - guess.blur, 3 * BLUR_STEP)
    return Direction(slope, np.zeros(len(weight), dtype=int), down, up, DAMPING)
