"""The forward-backward algorithm (Rabiner 1989; the chapter "Following the exponent")."""

from typing import NamedTuple

import numpy as np

from tembm.inference.reconstruct.chain import Chain


class Beliefs(NamedTuple):
    """What the data say of the state at each time.

    A move from state i to state j at time t has the probability
    ``filtered[t - 1, i] * P[i, j] * evidence[t, j]``.
    """

    filtered: np.ndarray  # (times, stages, sequences, states), given the data up to that time
    evidence: np.ndarray  # the same shape: the likelihood of the step times the backward message
    posterior: np.ndarray  # (times, sequences, states), given all the data
    outlier: np.ndarray  # (times, sequences): the chance of the last stage, given all the data


def forward_backward(likelihood: np.ndarray, first: np.ndarray, chain: Chain) -> Beliefs:
    """Run the recursions on several sequences side by side.

    `likelihood`, (times, stages, sequences, states), is overwritten. The chain starts afresh
    wherever `first`, (times, sequences), is true, so a sequence can hold several paths.
    """
    times, _, sequences, states = likelihood.shape
    filtered = np.empty_like(likelihood)
    belief = np.repeat(chain.start[:, None], sequences, axis=1)
    for t in range(times):
        belief[:, first[t]] = chain.start[:, None]
        likelihood[t] /= np.einsum("als,als->l", belief, likelihood[t])[:, None]
        np.multiply(belief, likelihood[t], out=filtered[t])
        belief = chain.forward(filtered[t])

    evidence = likelihood
    posterior = np.empty((times, sequences, states), dtype=likelihood.dtype)
    outlier = np.empty((times, sequences))
    future = np.ones_like(belief)
    for t in reversed(range(times)):
        np.einsum("als,als->ls", filtered[t], future, out=posterior[t])
        outlier[t] = np.vecdot(filtered[t, -1], future[-1])
        evidence[t] *= future
        future = chain.backward(evidence[t])
        future[:, first[t]] = 1
    return Beliefs(filtered, evidence, posterior, outlier)
