"""Run the learnt chain over any number of points, in bounded memory, and summarise each point."""

from typing import NamedTuple

import numpy as np

from tembm._progress import progress
from tembm.inference.reconstruct.chain import Chain, Rates
from tembm.inference.reconstruct.recursions import Beliefs, forward_backward
from tembm.inference.reconstruct.states import NO_MEMORY, STATE_EXPONENTS, States

LONGEST_SEQUENCE = 1536  # points; a longer path is cut into chunks
OVERLAP = 128  # points that a chunk shares with each neighbour, so that the cuts do not show
BATCH_STATES = 7_000_000  # points times states that are held at once, at about 50 bytes each
COARSE_GRID = (4, 2)  # every so many exponents, and levels; tuned for speed on the paper's cases
UNUSUAL = 8  # points in rare states that call for the whole grid
BAND = (0.025, 0.975)


class Estimates(NamedTuple):
    """One value for each point."""

    h: np.ndarray
    low: np.ndarray
    high: np.ndarray
    scale: np.ndarray
    jump: np.ndarray  # the chance that the step to this point is the first after a jump
    outlier: np.ndarray  # the chance that it is an outlier
    rare: np.ndarray  # the chance that its state is rare in the ensemble


class Chunk(NamedTuple):
    """A sequence that reads the rows `begin` to `end`, and answers for `start` to `stop`."""

    begin: int
    start: int
    stop: int
    end: int


def smooth(states: States, rates: Rates) -> Estimates:
    """Return the estimates for all points, in the order of `states.steps`.

    Most of the grid is never visited. So a first pass takes the common states, and a coarse grid
    over the rest. Only the chunks that visit a rare state there are then run on the whole grid.
    """
    points = len(states.steps.first)
    found = np.empty((len(Estimates._fields), points))
    coarse = np.ones(len(states), dtype=bool)
    row, column = np.indices(states.shape)
    coarse[:-1] = np.ravel((row % COARSE_GRID[0] == 0) & (column % COARSE_GRID[1] == 0))
    chunks = cut(states.steps.first)
    for kept in (np.flatnonzero(rates.common | coarse), np.arange(len(states))):
        _fill(found, Chain(states, rates, kept), chunks)
        rare = Estimates(*found).rare > 0.5
        chunks = [chunk for chunk in chunks if rare[chunk.start : chunk.stop].sum() >= UNUSUAL]
        if not chunks:
            break
    return Estimates(*found)


def _fill(found: np.ndarray, chain: Chain, chunks: list[Chunk]) -> None:
    """Write the estimates for `chunks` into `found`, (fields, points), a batch at a time."""
    points = found.shape[1]
    length = max(chunk.end - chunk.begin for chunk in chunks)
    batches = -(-len(chunks) * length * len(chain.kept) // BATCH_STATES)  # rounded up
    for number in progress(range(batches), "Reconstructing"):
        batch = chunks[number::batches]
        # After the last point, a sequence goes on with the first path, which is harmless.
        rows = (np.arange(length)[:, None] + [chunk.begin for chunk in batch]) % points
        values = np.array(_estimate(chain, rows))
        for sequence, (begin, start, stop, _) in enumerate(batch):
            found[:, start:stop] = values[:, start - begin : stop - begin, sequence]


def cut(first: np.ndarray) -> list[Chunk]:
    """Share the points out among sequences, cutting only the paths that are longer than one."""
    points = len(first)
    borders = np.append(np.flatnonzero(first), points)

    def border_before(row: int) -> int:
        return int(borders[np.searchsorted(borders, row, side="right") - 1])

    chunks, start = [], 0
    while start < points:
        begin = max(start - OVERLAP, border_before(start))
        stop = end = border_before(begin + LONGEST_SEQUENCE)
        if stop <= start:
            end = begin + LONGEST_SEQUENCE
            stop = end - OVERLAP
        chunks.append(Chunk(begin, start, stop, end))
        start = stop
    return chunks


def jump_chances(chain: Chain, beliefs: Beliefs, first: np.ndarray) -> np.ndarray:
    """Return the chance of a jump just before each step, shape (times, sequences)."""
    leaving = beliefs.filtered[:-1].sum(axis=1) @ chain.leave
    landing = beliefs.evidence[1:, NO_MEMORY] @ chain.land.T
    chances = np.zeros(first.shape)
    chances[1:] = np.sum(leaving * landing, axis=2)
    chances[first] = 0
    return chances


def _estimate(chain: Chain, rows: np.ndarray) -> Estimates:
    states = chain.states
    first = states.steps.first[rows]
    beliefs = forward_backward(states.likelihood(rows, chain.kept), first, chain)
    exponents = np.array([0, *STATE_EXPONENTS])
    has_exponent = states.hurst[chain.kept, None] == exponents
    mass = (beliefs.posterior @ has_exponent.astype(np.float32)).astype(float)
    total = mass.sum(axis=2)  # 1, but for rounding
    mass /= total[..., None]
    return Estimates(
        h=_quantile(mass, 0.5),
        low=_quantile(mass, BAND[0]),
        high=_quantile(mass, BAND[1]),
        scale=beliefs.posterior @ states.scale[chain.kept].astype(np.float32) / total,
        jump=jump_chances(chain, beliefs, first),
        outlier=beliefs.outlier * (states.steps.run[rows] > 0),
        rare=beliefs.posterior @ ~chain.rates.common[chain.kept],
    )


def _quantile(mass: np.ndarray, level: float) -> np.ndarray:
    """Return a quantile of H. Rest is H = 0, and each exponent fills its own cell evenly."""
    edges = np.array([0, 0, *(STATE_EXPONENTS[1:] + STATE_EXPONENTS[:-1]) / 2, 1])
    below = np.cumsum(mass, axis=-1) - mass
    filled = np.clip((level - below) / np.maximum(mass, 1e-30), 0, 1)
    return filled @ np.diff(edges)
