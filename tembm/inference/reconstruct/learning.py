"""Learn the chain's parameters from the paths themselves.

The method is stochastic, over-relaxed expectation-maximisation (EM). In plain EM (Baum-Welch;
Rabiner 1989), each rate is multiplied by the expected number of moves given the data, over the
number that the rate predicts. That converges slowly, since few moves are seen clearly. So the ratio
is raised to a power above 1, and each round reads only a sample of the data. A sample's likelihood
is too noisy for a test of convergence: the rounds are fixed, and the step size falls towards 0.
"""

import numpy as np
from scipy import linalg

from tembm._progress import progress
from tembm.inference.reconstruct.chain import OFFSETS, REGIONS, Chain, Rates
from tembm.inference.reconstruct.recursions import Beliefs, forward_backward
from tembm.inference.reconstruct.states import FULL_MEMORY, NO_MEMORY, STATE_EXPONENTS, States

# All were tuned on the paper's two cases, and on an unscored draw of the AnDi experiments.
LEARNING_ROUNDS = 16
SAMPLED_SEQUENCES, SAMPLED_POINTS = 24, 160  # a round reads this many stretches of this many points
UNIFORM_SHARE = (
    1e-3  # the share of the occupancy that stays spread evenly, so that no state is ruled out
)

FIRST_JUMP, FIRST_LOCAL, FIRST_OUTLIER = 0.005, 0.001, 0.001
OCCUPANCY_RELAXATION, JUMP_RELAXATION, LOCAL_RELAXATION = 1.5, 2.0, 6.0  # plain EM has 1 for each
LARGEST_FACTOR = 3.0  # by which a round can change a rate
JUMP_PENALTY, LOCAL_PENALTY = 0.1, 0.2  # shrink each ratio, so that unneeded rates decay to 0
PRIOR_JUMPS = 1.0  # draws the rate between two regions towards the overall rate
OUTLIER_RATES = (1e-5, 0.05)

# The occupancy is smoothed after each round, by about the error of an estimate from all the points.
# Otherwise it would shrink onto that estimate, and the bands with it.
SMOOTHING = 30.0  # grid spacings, times the square root of the number of points
LEAST_SMOOTHING = 0.15  # grid spacings
LEVEL_SMOOTHING = 0.2  # levels are wider apart than exponents, in standard errors


def learn(states: States, rng: np.random.Generator) -> Rates:
    """Return the rates that suit the steps of `states`."""
    points = len(states.steps.first)
    length = min(SAMPLED_POINTS, points)
    starts = rng.permutation(np.arange(0, points, length))
    sequences = min(SAMPLED_SEQUENCES, len(starts))
    rates = initial_rates(states)
    for number in progress(range(LEARNING_ROUNDS), "Learning the rates"):
        chosen = starts.take(number * sequences + np.arange(sequences), mode="wrap")
        rows = (chosen + np.arange(length)[:, None]) % points
        chain = Chain(states, rates, np.flatnonzero(rates.common))
        first = states.steps.first[rows]
        beliefs = forward_backward(states.likelihood(rows, chain.kept), first, chain)
        remaining = (LEARNING_ROUNDS - number) / LEARNING_ROUNDS
        step_size = min(1, (2 * remaining) ** 1.5)  # falls, to average over the samples
        rates = improve(chain, beliefs, first, step_size)
    return rates


def initial_rates(states: States) -> Rates:
    """Return rates that favour no state, except that rest weighs as much as a level of motion."""
    occupancy = np.ones(len(states))
    occupancy[-1] = len(STATE_EXPONENTS)
    regions = np.prod(REGIONS) + 1
    jump = np.full((regions, regions), FIRST_JUMP)
    return Rates(
        occupancy / occupancy.sum(), jump, np.full(np.prod(OFFSETS), FIRST_LOCAL), FIRST_OUTLIER
    )


def improve(chain: Chain, beliefs: Beliefs, first: np.ndarray, step_size: float) -> Rates:
    """Return better rates than those of `chain`, which gave `beliefs`."""
    beliefs.filtered[:-1] *= ~first[1:, None, :, None]  # no move leads from one path to the next
    jump_ratio = _jump_ratio(chain, beliefs, first) / (1 + JUMP_PENALTY)
    local_ratio = _local_ratio(chain, beliefs) / (1 + LOCAL_PENALTY)
    jump = chain.rates.jump * _clip_factor(jump_ratio ** (step_size * JUMP_RELAXATION))
    local = chain.rates.local * _clip_factor(local_ratio ** (step_size * LOCAL_RELAXATION))
    outlier = beliefs.outlier.mean() / 2  # they come in pairs, on average
    return Rates(
        _new_occupancy(chain, beliefs, step_size * OCCUPANCY_RELAXATION),
        np.clip(jump, 1e-7, 1e3),  # the limits keep single precision clear of underflow
        np.clip(local, 1e-9, 0.5),
        float(np.clip(outlier, *OUTLIER_RATES)),
    )


def _clip_factor(factor: np.ndarray) -> np.ndarray:
    return np.clip(factor, 1 / LARGEST_FACTOR, LARGEST_FACTOR)


def _jump_ratio(chain: Chain, beliefs: Beliefs, first: np.ndarray) -> np.ndarray:
    """Return jumps seen over jumps expected, between each two regions."""
    before = beliefs.filtered[:-1].sum(axis=1).reshape(-1, len(chain.kept))
    after = beliefs.evidence[1:, NO_MEMORY].reshape(before.shape) @ chain.land.T
    seen = chain.membership.T @ (chain.leave * (before.T @ after))
    visits = beliefs.posterior[:-1][~first[1:]].sum(axis=0)
    expected = chain.membership.T @ (visits[:, None] * chain.leave * chain.land.sum(axis=1))
    seen, expected = seen + seen.T, expected + expected.T
    # Where neither count is large, the prior halves the rates, so that jumps die out unless seen.
    overall = (seen.sum() + PRIOR_JUMPS) / (expected.sum() + 2 * PRIOR_JUMPS)
    return (seen + PRIOR_JUMPS * overall) / (expected + PRIOR_JUMPS)


def _local_ratio(chain: Chain, beliefs: Beliefs) -> np.ndarray:
    """Return local moves seen over those expected, for each offset together with its opposite."""
    before = beliefs.filtered[:-1, FULL_MEMORY].reshape(-1, len(chain.kept))
    after = beliefs.evidence[1:, FULL_MEMORY].reshape(before.shape)
    moves = chain.local * (before.T @ after)
    # The same number of departures from each state, shared out by the present rates.
    by_chance = chain.local * (moves.sum(axis=1) / chain.local.sum(axis=1))[:, None]
    offsets = len(chain.rates.local)
    seen = np.bincount(chain.offset, moves[chain.origin, chain.target], offsets)
    expected = np.bincount(chain.offset, by_chance[chain.origin, chain.target], offsets)
    tiny = 1e-9  # an offset that joins no states keeps its rate
    return (seen + seen[::-1] + tiny) / (expected + expected[::-1] + tiny)


def _new_occupancy(chain: Chain, beliefs: Beliefs, power: float) -> np.ndarray:
    """Move the occupancy towards the share of time that the paths seem to spend in each state."""
    states = chain.states
    visits = beliefs.posterior.mean(axis=(0, 1), dtype=float)
    occupancy = np.zeros(len(states))
    occupancy[chain.kept] = chain.occupancy * _clip_factor(
        1 + power * (visits / chain.occupancy - 1)
    )
    width = SMOOTHING / np.sqrt(np.count_nonzero(states.steps.run))
    exponents, levels = states.shape
    grid = _smoother(exponents, max(width, LEAST_SMOOTHING)) @ occupancy[:-1].reshape(states.shape)
    occupancy[:-1] = np.ravel(
        grid @ _smoother(levels, max(LEVEL_SMOOTHING * width, LEAST_SMOOTHING))
    )
    return (1 - UNIFORM_SHARE) * occupancy / occupancy.sum() + UNIFORM_SHARE / len(occupancy)


def _smoother(count: int, width: float) -> np.ndarray:
    """Return the matrix that spreads mass along `count` cells, by a standard deviation `width`."""
    hops = np.eye(count, k=1) + np.eye(count, k=-1)
    return linalg.expm((hops - np.diag(hops.sum(axis=1))) * width**2 / 2)
