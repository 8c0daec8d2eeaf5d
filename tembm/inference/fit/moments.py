"""Means of products of window estimates, in the data and in the model.

The factors of a product come from different windows, whose errors are independent, so the
estimator's noise averages out. Time is counted in windows. The chapter "Fitting the model"
derives the case of two factors.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

LEVELS = 9  # blocks hold 1, 2, 4, ..., 256 windows
POWERS = 5  # a product has four factors at most, so it needs the powers 0 to 4 of H
SQUARINGS = 16  # exp(G) is taken as (1 + G / 2^16)^(2^16), five times quicker than scipy's expm


class Term(NamedTuple):
    """A product: join the windows in blocks of 2**level, and multiply the blocks at `offsets`.

    Term(1, (0, 2)) multiplies the mean of windows 0 and 1 by that of windows 4 and 5.
    """

    level: int
    offsets: tuple[int, ...]

    @property
    def span(self) -> int:
        """The number of blocks from the first factor to the last."""
        return self.offsets[-1] + 1


MEAN, NEIGHBOURS = Term(0, (0,)), Term(0, (0, 1))
SHAPES = [(0, 2), (0, 3), (0, 1, 2), (0, 1, 2, 3)]
TERMS = [MEAN, NEIGHBOURS] + [Term(level, shape) for level in range(LEVELS) for shape in SHAPES]


def sum_products(y: np.ndarray, terms: list[Term]) -> np.ndarray:
    """Sum each term's products along the rows of `y`, which end in NaN; (rows, terms)."""
    blocks = [y]
    for _ in range(max(term.level for term in terms)):
        finer = blocks[-1]
        blocks.append((finer[:, :-1:2] + finer[:, 1::2]) / 2)
    sums = []
    for term in terms:
        means = blocks[term.level]
        places = max(means.shape[1] - term.span + 1, 0)
        factors = [means[:, offset : offset + places] for offset in term.offsets]
        sums.append(np.nansum(np.prod(factors, axis=0), axis=1))
    return np.stack(sums, axis=1)


def mean_products(
    weighted: np.ndarray, weight: np.ndarray, terms: list[Term]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each term's weighted mean, (terms,), and each row's excess over it, (rows, terms).

    `weighted` holds the estimates times their `weight`.
    """
    sums, totals = sum_products(weighted, terms), sum_products(weight, terms)
    means = sums.sum(axis=0) / totals.sum(axis=0)
    return means, sums - means * totals


def predict(models: pd.DataFrame, centre: float, terms: list[Term]) -> np.ndarray:
    """Return each term's mean for y = H - centre, (models, terms), without simulation.

    `models` has the columns h1, h2, rate12, rate21 and tau. The state is a row of the ten numbers
    E[y^k; telegraph on level i], for k = 0 to 4 and i = 1, 2. Both the passing of time and a
    multiplication by y are linear maps of it, so a product is a product of matrices.
    """
    generator, stationary = _master_equation(models, centre)
    identity = np.eye(2 * POWERS)
    quarter = np.linalg.matrix_power(identity + generator / 4 / 2**SQUARINGS, 2**SQUARINGS)
    times_y = np.eye(2 * POWERS, k=-2)  # moves the entries for y^(k + 1) to the place of y^k

    # wait[level] carries the state across a block, and multiply[level] also multiplies by the
    # block's mean of y. A window's runs of ten steps crowd its middle, so two points stand for
    # its mean: those a quarter of a window before and after the middle.
    wait, multiply = [], []
    waiting, multiplying = quarter @ quarter, quarter @ times_y @ quarter  # for half a window
    for _ in range(max(term.level for term in terms) + 1):
        multiplying = (multiplying @ waiting + waiting @ multiplying) / 2  # y from either half
        waiting = waiting @ waiting
        wait.append(waiting)
        multiply.append(multiplying)

    means = []
    for term in terms:
        state = stationary
        for block in range(term.span):
            step = multiply if block in term.offsets else wait
            state = state @ step[term.level]
        means.append(state[:, 0, 0] + state[:, 0, 1])  # the power 0, on either level
    return np.stack(means, axis=1)


def _master_equation(models: pd.DataFrame, centre: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the state's generator, (models, 10, 10), and its stationary value, (models, 1, 10).

    Let m_k be the pair of entries for y^k, Q the matrix of the telegraph's rates, and L the
    diagonal matrix of the levels less the centre. From dy/dt = (level - y) / tau follows

        dm_k/dt = m_k Q + (k / tau) (m_(k-1) L - m_k).
    """
    h1, h2, rate12, rate21, tau = (
        models[name].to_numpy()[:, None, None] for name in ("h1", "h2", "rate12", "rate21", "tau")
    )
    jumps = np.block([[-rate12, rate12], [rate21, -rate21]])
    levels = (np.block([h1, h2]) - centre) * np.eye(2)

    generator = np.zeros((len(models), 2 * POWERS, 2 * POWERS))
    generator[:, :2, :2] = jumps
    stationary = [np.block([rate21, rate12]) / (rate12 + rate21)]
    for k in range(1, POWERS):
        lower, this = slice(2 * k - 2, 2 * k), slice(2 * k, 2 * k + 2)
        generator[:, this, this] = jumps - k * np.eye(2) / tau
        generator[:, lower, this] = k * levels / tau
        stationary.append(stationary[-1] @ levels @ np.linalg.inv(np.eye(2) - jumps * tau / k))
    return generator, np.block(stationary)
