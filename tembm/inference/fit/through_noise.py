"""Nearly unbiased estimates of the exponent in short windows, seen through noise and blur.

A short patch of steps has a *state*: its exponent H, and the variance K of a true step in units
of the noise's variance. The camera's covariance gives the likelihood of each state on a grid.

1. The prior of the states is learnt from all patches together (empirical Bayes). K may have any
   distribution, and H scatters about a straight line in log K.
2. A patch then has a posterior probability p_i of each state i. Its posterior mean of H is drawn
   towards the line, which would make the spread of H too small.
3. So the estimate is sum_i a_i p_i, where the numbers a_i are chosen to make its mean equal to H
   in every state, as far as the data can tell the states apart.

Where noise swamps the motion they cannot, and the estimate falls back on the line: a slow patch
is given the exponent that faster patches predict for its speed. Such patches keep their full
weight, since leaving them out would bias the mean. The method is this project's own; the chapter
"Fitting the model" explains it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, special

from tembm._progress import progress
from tembm.estimation.quadratic import PATCH, centred_patches
from tembm.inference.camera.settings import Camera, noise_covariance
from tembm.model.steps import motion_covariance

# These were tuned on the paper's two cases under noise, as in benchmarks/fitting.py.
PATCH_EXPONENTS = np.linspace(0.02, 0.98, 13)
LOG_RATIOS = np.arange(-4, 24, 0.5)  # log (K / s^2), for noise of standard deviation s
SWAMPED_RATIO = np.log(0.25)  # below this log ratio, the noise is over twice a step
CLEAR_RATIO = 5.0  # above this log ratio noise hardly matters, and the line is held level
LEAST_NOISE = 0.01  # of a path's small steps: too little to matter, but it gives K a unit
LEAST_SCATTER = 0.1  # of H about the line; a narrower prior would leave no room to find variation
VALUE_RIDGE = 0.003  # a difference that is shrunk below this share is left shrunk
SAMPLE = 10_000  # patches from which the prior is learnt, and patches simulated from it
EM_ROUNDS = 150  # of expectation-maximisation
PATCH_BATCH = 4096  # patches


@dataclass(frozen=True, eq=False)
class PatchStates:
    """The grid of states, and the axes along which a patch's steps are independent in each."""

    log_ratios: np.ndarray  # (ratios,)
    axes: np.ndarray  # (exponents, PATCH, PATCH - 1); a constant velocity has no part in them
    variances: np.ndarray  # (exponents, PATCH - 1, ratios), along the axes

    def log_likelihood(self, steps: np.ndarray) -> np.ndarray:
        """Return that of each state, (patches, states), in single precision.

        `steps` is (patches, dims, PATCH), in units of the noise. A patch's coordinates share their
        state, so noise that differs between them counts by its mean square, as in the camera's fit.
        """
        squares = np.sum((steps @ np.hstack(list(self.axes))) ** 2, axis=1).astype(np.float32)
        moving = np.count_nonzero(steps.any(axis=2), axis=1).astype(np.float32)
        logs = np.empty((len(steps), len(PATCH_EXPONENTS), len(self.log_ratios)), dtype=np.float32)
        for row, part in enumerate(np.hsplit(squares, len(PATCH_EXPONENTS))):
            variances = self.variances[row].astype(np.float32)
            logs[:, row] = part @ (-0.5 / variances)
            logs[:, row] -= np.outer(moving, np.log(variances).sum(axis=0) / 2)
        return logs.reshape(len(steps), -1)

    def posterior(self, steps: np.ndarray, prior: np.ndarray) -> np.ndarray:
        """Return the probability of each state, (patches, states), by Bayes' rule."""
        logs = self.log_likelihood(steps)
        logs += np.log(prior.ravel()).astype(np.float32)
        logs -= logs.max(axis=1, keepdims=True)
        np.maximum(logs, -30, out=logs)  # numbers near underflow would slow every later product
        weights = np.exp(logs, out=logs)
        weights /= weights.sum(axis=1, keepdims=True)
        return weights

    def simulate(self, prior: np.ndarray, dims: int, rng: np.random.Generator) -> np.ndarray:
        """Draw the steps of SAMPLE patches from the states in `prior`."""
        steps = []
        for axes, variances, chances in zip(self.axes, self.variances, prior, strict=True):
            counts = np.round(SAMPLE * chances / prior.sum()).astype(int)
            spread = np.repeat(variances.T, counts, axis=0)[:, None] ** 0.5
            along_axes = spread * rng.normal(size=(len(spread), dims, PATCH - 1))
            steps.append(along_axes @ np.linalg.pinv(axes))
        return np.concatenate(steps)


def estimate(
    segments: np.ndarray, path: np.ndarray, camera: Camera, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return each window's estimate and weight, and the share of patches that noise swamps.

    `segments` is (count, window, dims), and `path` numbers the path that each comes from. The
    results mean what those of `quadratic_hurst` do.
    """
    noise, exposure = camera.known
    steps, moves = centred_patches(segments)
    usable = moves.any(axis=2)
    steps, window = np.where(moves[..., None], steps, 0)[usable], np.nonzero(usable)[0]
    patches = np.bincount(window, minlength=len(segments))
    if not len(steps):
        return np.full(len(segments), np.nan), patches, 0.0
    sizes = pd.Series(np.abs(steps).max(axis=(1, 2)))
    small = sizes.groupby(path[window]).transform("quantile", 0.1).to_numpy()
    steps /= np.maximum(noise[path[window]], LEAST_NOISE * small)[:, None, None]

    states = make_states(exposure, np.log(np.mean(steps**2, axis=2).max()))
    prior = learn_prior(states, steps[:: 1 + len(steps) // SAMPLE])
    values = unbiased_values(states, prior, round(moves[usable].sum(axis=1).mean()), rng)

    batches = progress(np.array_split(steps, 1 + len(steps) // PATCH_BATCH), "Estimating H")
    h = np.concatenate([states.posterior(batch, prior) @ values for batch in batches])
    total = np.bincount(window, h, minlength=len(segments))
    swamped = float(prior[:, states.log_ratios < SWAMPED_RATIO].sum())
    return total / np.where(patches > 0, patches, np.nan), np.sqrt(moves.sum(axis=(1, 2))), swamped


def make_states(exposure: float, log_largest: float) -> PatchStates:
    """Lay out the states, far enough for patches whose log mean square is `log_largest`."""
    log_ratios = LOG_RATIOS[: np.searchsorted(LOG_RATIOS, max(log_largest, 0) + 1)]
    contrasts = linalg.null_space(np.ones((1, PATCH)))  # the combinations that a drift leaves alone
    noise = contrasts.T @ noise_covariance(PATCH) @ contrasts
    axes, variances = [], []
    for hurst in PATCH_EXPONENTS:
        motion = contrasts.T @ motion_covariance(hurst, PATCH, exposure) @ contrasts
        spectrum, vectors = linalg.eigh(motion, noise)  # makes the noise 1 and the motion diagonal
        axes.append(contrasts @ vectors)
        variances.append(1 + np.outer(spectrum, np.exp(log_ratios)))
    return PatchStates(log_ratios, np.array(axes), np.array(variances))


def learn_prior(states: PatchStates, steps: np.ndarray) -> np.ndarray:
    """Return the chance of each state, (exponents, ratios), by expectation-maximisation."""
    prior = np.ones((len(PATCH_EXPONENTS), len(states.log_ratios)))
    likelihood = states.posterior(steps, prior)  # under a flat prior; a row's scale is free
    for _ in range(EM_ROUNDS):
        # The mean of the patches' posteriors, without forming each of them.
        marginal = likelihood @ prior.ravel().astype(np.float32)
        shares = prior * ((1 / marginal) @ likelihood).reshape(prior.shape) / len(steps)
        prior = _about_a_line(shares, states.log_ratios)
    return prior


def unbiased_values(
    states: PatchStates, prior: np.ndarray, dims: int, rng: np.random.Generator
) -> np.ndarray:
    """Return the numbers a, (states,), for which the mean of a . p is close to H in each state.

    By Bayes' rule, the density of the steps in state i is p_i / E[p_i] times their overall density.
    Under the prior, the mean of p_j in state i is E[p_i p_j] / E[p_i]. So the conditions are the
    linear equations E[p p'] a = E[p] H. The ridge keeps a near H where they say little.
    """
    posterior = states.posterior(states.simulate(prior, dims, rng), prior).astype(float)
    chance = posterior.mean(axis=0)
    conditions = posterior.T @ posterior / len(posterior)
    hurst = np.repeat(PATCH_EXPONENTS, len(states.log_ratios))
    shortfall = chance * hurst - conditions @ hurst
    ridge = np.diag(VALUE_RIDGE * chance + 1e-12)
    return (hurst + np.linalg.solve(conditions + ridge, shortfall)).astype(np.float32)


def _about_a_line(shares: np.ndarray, log_ratios: np.ndarray) -> np.ndarray:
    """Keep the prior of K in `shares`, and make that of H a Gaussian about its regression line."""
    of_hurst, of_ratio = shares.sum(axis=1), shares.sum(axis=0)
    hurst = PATCH_EXPONENTS - of_hurst @ PATCH_EXPONENTS
    speed = np.minimum(log_ratios, CLEAR_RATIO)
    speed -= of_ratio @ speed
    spacing = log_ratios[1] - log_ratios[0]  # speeds closer than this can show no slope
    slope = hurst @ shares @ speed / (of_ratio @ speed**2 + spacing**2 / 12)
    residuals = hurst[:, None] - slope * speed
    variance = max(np.sum(shares * residuals**2), LEAST_SCATTER**2)
    prior = special.softmax(-(residuals**2) / (2 * variance), axis=0) * of_ratio
    return prior + 1e-12  # an outlier must not meet a prior that rules it out
