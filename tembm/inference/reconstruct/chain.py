"""The transition matrix of the hidden Markov chain.

From one step to the next the state stays, makes a *local move* to a neighbour on the grid, or
*jumps* anywhere. A local move keeps the memory of earlier steps, and a jump wipes it; the length of
that memory is the state's *stage*. Both kinds of move lead to states in proportion to their
*occupancy*, the chain's stationary distribution. The chapter "Following the exponent" builds a
smaller chain of the same kind.
"""

from dataclasses import dataclass

import numpy as np

from tembm.inference.reconstruct.states import FULL_MEMORY, NO_MEMORY, OUTLIER, States

# These were tuned on the paper's two cases, and on an unscored draw of the AnDi experiments.
MEMORY_RETURNS = 0.05  # the chance, at each step, that the long memory comes back after a jump
REPEAT = 0.5  # the chance that an outlier follows another: one bad position spoils two steps
REACH = (2, 3)  # how many exponents and how many levels one local move can cross
OFFSETS = (2 * REACH[0] + 1, 2 * REACH[1] + 1)
REGIONS = (3, 5)  # jump rates are learnt between this many overlapping regions of the grid
RARE = 0.02  # a state is rare if it has under this fraction of an even share of the occupancy
MOST_JUMPS = 0.5  # limits on the chance of leaving a state, in one step
MOST_LOCAL = 0.8
UNDERFLOW_GUARD = (
    1e-20  # added to every belief: processors are slow on numbers that are about to underflow
)


@dataclass(frozen=True, eq=False)
class Rates:
    """The parameters of the chain, which `learning.py` finds."""

    occupancy: np.ndarray  # (states,): the share of time spent in each
    jump: np.ndarray  # (regions, regions), symmetric; the last region is the state at rest
    local: np.ndarray  # one rate for each offset on the grid, flattened from the shape OFFSETS
    outlier: float  # the chance of one

    @property
    def common(self) -> np.ndarray:
        """Whether each state is visited often enough to be worth its computing time."""
        return self.occupancy > RARE / len(self.occupancy)


class Chain:
    """The transition matrix among the states `kept`, stored as its few parts.

    With the membership m of each state in each region and the occupancy p, a jump from i to j has
    the chance ``sum_ab m[i, a] jump[a, b] m[j, b] p[j]``, which is ``leave @ land``. A local move
    has the chance ``local[j - i] * 2 p[j] / (p[i] + p[j])``. Both obey detailed balance, so p is
    stationary, or nearly so once they are combined and capped.
    """

    def __init__(self, states: States, rates: Rates, kept: np.ndarray) -> None:
        self.states, self.rates, self.kept = states, rates, kept
        self.occupancy = occupancy = rates.occupancy[kept] / rates.occupancy[kept].sum()
        self.membership = _regions(states)[kept]
        leave = self.membership @ rates.jump
        land = self.membership.T * occupancy
        leave *= _cap_factors(leave @ land.sum(axis=1), MOST_JUMPS)
        stay = 1 - leave @ land.sum(axis=1)

        self.origin, self.target, self.offset = _neighbours(states, kept)
        balance = 2 * occupancy[self.target] / (occupancy[self.origin] + occupancy[self.target])
        local = np.zeros((len(kept), len(kept)))
        local[self.origin, self.target] = rates.local[self.offset] * balance
        local *= _cap_factors(local.sum(axis=1), MOST_LOCAL)
        np.fill_diagonal(local, 1 - local.sum(axis=1))
        local *= (1 - rates.outlier) * stay[:, None]

        start = np.zeros((OUTLIER + 1, len(kept)))
        start[FULL_MEMORY] = (1 - rates.outlier) * occupancy
        start[OUTLIER] = rates.outlier * occupancy
        self.start = start.astype(np.float32)
        self.stage_moves = _stage_moves(rates.outlier).astype(np.float32)
        self.stay = stay.astype(np.float32)
        self.local = local.astype(np.float32)
        self.leave = leave.astype(np.float32)
        self.land = land.astype(np.float32)

    def forward(self, belief: np.ndarray) -> np.ndarray:
        """Move a distribution of shape (stages, sequences, states) one step on."""
        after = (self.stage_moves.T @ belief.reshape(len(belief), -1)).reshape(belief.shape)
        after *= self.stay
        after[FULL_MEMORY] += belief[FULL_MEMORY] @ self.local
        after[NO_MEMORY] += belief.sum(axis=0) @ self.leave @ self.land
        after += UNDERFLOW_GUARD
        return after

    def backward(self, evidence: np.ndarray) -> np.ndarray:
        """Apply the transpose of `forward`."""
        before = (self.stage_moves @ evidence.reshape(len(evidence), -1)).reshape(evidence.shape)
        before *= self.stay
        before[FULL_MEMORY] += evidence[FULL_MEMORY] @ self.local.T
        before += evidence[NO_MEMORY] @ self.land.T @ self.leave.T
        return before


def _stage_moves(outlier: float) -> np.ndarray:
    """Return the moves between the stages of one state. Keeping the full memory is in `local`."""
    stage_moves = np.eye(OUTLIER + 1, k=1)
    stage_moves[FULL_MEMORY - 1, FULL_MEMORY - 1] = 1 - MEMORY_RETURNS
    stage_moves[FULL_MEMORY - 1, FULL_MEMORY] = MEMORY_RETURNS
    stage_moves *= 1 - outlier
    stage_moves[:, OUTLIER] = outlier
    stage_moves[OUTLIER, OUTLIER] = REPEAT
    stage_moves[OUTLIER, NO_MEMORY] = 1 - REPEAT  # so no prediction rests on an outlier
    return stage_moves


def _regions(states: States) -> np.ndarray:
    """Return how far each state belongs to each region, by triangular weights. Rows sum to 1."""
    triangles = []
    for count, regions in zip(states.shape, REGIONS, strict=True):
        place = np.linspace(0, regions - 1, count)
        triangles.append(np.maximum(0, 1 - np.abs(place[:, None] - np.arange(regions))))
    membership = np.pad(np.kron(*triangles), (0, 1))
    membership[-1, -1] = 1
    return membership


def _neighbours(states: States, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the pairs of kept states that a local move can join, and the index of each offset."""
    row, column = np.unravel_index(kept[kept < len(states) - 1], states.shape)
    up, across = row - row[:, None], column - column[:, None]
    near = (np.abs(up) <= REACH[0]) & (np.abs(across) <= REACH[1])
    np.fill_diagonal(near, False)
    origin, target = np.nonzero(near)
    offset = np.ravel_multi_index((up[near] + REACH[0], across[near] + REACH[1]), OFFSETS)
    return origin, target, offset


def _cap_factors(totals: np.ndarray, most: float) -> np.ndarray:
    """Return a column of factors that bring each of `totals` down to `most`, if it is larger."""
    return most / np.maximum(totals, most)[:, None]
