"""The parts of `reconstruct`, each against a slower calculation that shares no code with it."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

import tembm
from tembm.inference.camera.outliers import drop_strays, replace_spikes
from tembm.inference.camera.settings import noise_covariance
from tembm.inference.reconstruct import smoothing
from tembm.inference.reconstruct.chain import Chain, Rates
from tembm.inference.reconstruct.changes import find_changes
from tembm.inference.reconstruct.learning import initial_rates
from tembm.inference.reconstruct.recursions import forward_backward
from tembm.inference.reconstruct.states import (
    FULL_MEMORY,
    MEMORIES,
    NO_MEMORY,
    States,
    as_steps,
    predictors,
)
from tembm.model.steps import motion_covariance
from tembm.readers.as_tracks import as_tracks


def states_of(x, noise=0.0, exposure=0.0, drift=False):
    tracks = as_tracks(x)
    return States(as_steps(tracks, np.full(len(tracks.lengths), noise), exposure, drift))


def random_chain(kept):
    """A chain whose moves are all frequent and unequal, so that a slip in any of them shows."""
    rng = np.random.default_rng(0)
    states = states_of(rng.normal(size=200).cumsum())
    guess = initial_rates(states)
    jump = rng.uniform(0.05, 0.2, guess.jump.shape)
    local = rng.uniform(0.001, 0.01, guess.local.shape)
    rates = Rates(rng.uniform(1, 3, len(states)), jump + jump.T, local + local[::-1], 0.1)
    return Chain(states, rates, np.arange(len(states))[kept])


def written_out(move, chain):
    """Return the matrix whose row i is `move` applied to the i-th pair of a stage and a state."""
    count = chain.start.size
    units = np.eye(count).reshape(count, *chain.start.shape).transpose(1, 0, 2)
    return move(units).transpose(1, 0, 2).reshape(count, count)


def test_the_chain_conserves_probability_and_keeps_its_law():
    chain = random_chain(slice(-40, None))
    matrix = written_out(chain.forward, chain)
    assert matrix.min() >= 0
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-6)
    np.testing.assert_allclose(written_out(chain.backward, chain), matrix.T, atol=1e-7)
    flow = chain.occupancy[:, None] * (chain.leave @ chain.land)
    np.testing.assert_allclose(flow, flow.T, rtol=1e-5)


def test_the_recursions_agree_with_enumeration():
    chain = random_chain([0, 1, -1])  # two neighbours, and rest
    times, (stages, states) = 4, chain.start.shape
    likelihood = np.random.default_rng(1).uniform(0.1, 2, (times, stages, 1, states))
    matrix = written_out(chain.forward, chain)

    histories = np.array(list(itertools.product(range(stages * states), repeat=times)))
    weight = chain.start.ravel()[histories[:, 0]].astype(float)
    for t in range(times):
        weight *= likelihood[t].ravel()[histories[:, t]]
        if t:
            weight *= matrix[histories[:, t - 1], histories[:, t]]
    weight /= weight.sum()
    stage, state = np.divmod(histories, states)

    first = np.zeros((times, 1), dtype=bool)
    beliefs = forward_backward(likelihood.copy(), first, chain)
    jumps = smoothing.jump_chances(chain, beliefs, first)
    by_jump = chain.leave @ chain.land
    for t in range(times):
        expected = np.bincount(state[:, t], weight)
        np.testing.assert_allclose(beliefs.posterior[t, 0], expected, rtol=1e-5)
        assert beliefs.outlier[t, 0] == pytest.approx(weight[stage[:, t] == stages - 1].sum())
    for t in range(1, times):
        share = by_jump[state[:, t - 1], state[:, t]] / matrix[histories[:, t - 1], histories[:, t]]
        expected = np.sum((weight * share)[stage[:, t] == NO_MEMORY])
        assert jumps[t, 0] == pytest.approx(expected, rel=1e-5)


def test_paths_in_one_lane_do_not_touch():
    chain = random_chain([0, 1, -1])
    likelihood = np.random.default_rng(2).uniform(0.1, 2, (9, len(chain.start), 1, 3))
    first = (np.arange(9) == 4)[:, None]
    joined = forward_backward(likelihood.copy(), first, chain).posterior
    for part in (slice(0, 4), slice(4, 9)):
        alone = forward_backward(likelihood[part].copy(), first[part], chain).posterior
        np.testing.assert_allclose(joined[part], alone, rtol=1e-5)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(0.01, 0.98), st.floats(0, 1), st.floats(0, 10))
def test_predictors_solve_the_normal_equations(hurst, exposure, noise):
    covariance = motion_covariance(hurst, 7, exposure) + noise * noise_covariance(7)
    weights, variance = predictors(covariance[:1])[-1]
    expected = linalg.solve(covariance[1:, 1:], covariance[0, 1:])
    np.testing.assert_allclose(weights[0], expected, atol=1e-9)
    assert variance[0] == pytest.approx(1 / linalg.inv(covariance)[0, 0])


@pytest.mark.parametrize("drift", [False, True])
def test_likelihoods_are_ratios_of_gaussian_densities(drift):
    x = np.random.default_rng(3).normal(size=(1, 60, 2)).cumsum(axis=1)
    states = states_of(x, noise=0.4, exposure=0.7, drift=drift)
    steps, row = states.steps, 40
    kept = np.ravel_multi_index(([4, 15], [2, 3]), states.shape)
    found = states.likelihood(np.array([[row]]), kept)[0, :, 0]

    def log_density(state, recent):
        count = recent.shape[1]
        if not count:
            return 0.0
        motion = states.scale[state] ** 2 * motion_covariance(states.hurst[state], count, 0.7)
        covariance = (
            motion + steps.noise[row] ** 2 * noise_covariance(count) + steps.velocity_spread**2
        )
        return stats.multivariate_normal(cov=covariance).logpdf(recent).sum()

    expected = []
    for memory in MEMORIES:
        recent = steps.recent[row, :, : memory + 1]
        expected.append([log_density(s, recent) - log_density(s, recent[:, 1:]) for s in kept])
    logs = np.log(found[:-1])
    np.testing.assert_allclose(logs - logs[0, 0], expected - expected[0][0], atol=1e-4)


def test_no_prediction_rests_on_a_lost_step():
    x = np.random.default_rng(4).normal(size=60).cumsum()
    x[30] = np.nan
    states = states_of(x)
    found = states.likelihood(np.arange(60)[:, None], np.arange(len(states)))[:, :, 0]
    assert np.all(found[[0, 30, 31]] == 1)
    np.testing.assert_array_equal(found[32, FULL_MEMORY], found[32, NO_MEMORY])
    np.testing.assert_array_equal(found[43, FULL_MEMORY], found[43, FULL_MEMORY - 1])
    assert not np.allclose(found[44, FULL_MEMORY], found[44, FULL_MEMORY - 1])


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 5000), min_size=1, max_size=8))
def test_pieces_cover_each_point_once_with_a_margin_at_each_cut(lengths):
    first = np.concatenate([np.arange(length) == 0 for length in lengths])
    borders = {*np.flatnonzero(first), len(first)}
    chunks = smoothing.cut(first)
    assert [p.start for p in chunks] == [0, *(p.stop for p in chunks[:-1])]
    assert chunks[-1].stop == len(first)
    for begin, start, stop, end in chunks:
        assert begin <= start < stop <= end <= min(begin + smoothing.LONGEST_SEQUENCE, len(first))
        assert begin in borders or start - begin == smoothing.OVERLAP
        assert end in borders or end - stop == smoothing.OVERLAP


@pytest.mark.parametrize(
    ("jumps", "after", "expected"),
    [
        ({50: 1.0}, 0.7, [50]),
        (dict.fromkeys(range(40, 61), 1 / 21), 0.7, [50]),  # certain, but not when
        ({50: 0.3}, 0.7, []),  # improbable
        ({50: 1.0}, 0.32, []),  # to a state much like the last
        ({50: 1.0, 51: 1.0}, 0.3, []),  # a blip
    ],
)
def test_changes(jumps, after, expected):
    h = np.where(np.arange(100) < 50, 0.3, after)
    h[50] = 0.7
    jump = np.zeros(100)
    jump[list(jumps)] = list(jumps.values())
    path = smoothing.Estimates(h, h - 0.1, h + 0.1, np.ones(100), jump, 0 * h, 0 * h)
    assert find_changes(path).tolist() == pytest.approx(expected, abs=2)


def test_spikes_are_found_but_bursts_are_not():
    steps = np.random.default_rng(5).normal(size=300)
    steps[100] += 20  # a wrong link
    steps[200:210] += 20  # a flight
    x = steps.cumsum()
    x[50] += 20  # a stray position
    tracks = as_tracks(x)
    dropped, marks = drop_strays(tracks)
    assert marks.tolist() == [50]
    assert np.flatnonzero(np.isnan(dropped.x)).tolist() == [50]
    mended, marks = replace_spikes(tracks)
    assert marks.tolist() == [50, 51, 100]
    assert np.abs(np.diff(mended.x[:199, 0])).max() < 4
    assert not np.isnan(x).any()


def test_gaussian_steps_are_seldom_taken_for_spikes():
    _, marks = replace_spikes(as_tracks(tembm.simulate(0.3, 1000, size=20, rng=6)))
    assert len(marks) < 0.001 * 20_000
