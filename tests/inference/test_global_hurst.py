"""`global_hurst` and `compare`, against the exact likelihood and against simulated truth."""

import pickle

import filming
import numpy as np
import pytest
import scenes
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import tembm
from tembm.inference.standard_error import with_error
from tembm.model.steps import motion_covariance

pytestmark = pytest.mark.filterwarnings("ignore::tembm.DataWarning")


def test_short_tracks_give_the_maximum_of_the_exact_likelihood():
    rng = np.random.default_rng(0)
    paths = [path[: rng.integers(4, 13)] for path in tembm.simulate(0.35, 12, size=150, rng=rng).x]

    def cost(hurst):
        total = 0
        for steps in map(np.diff, paths):
            covariance = motion_covariance(hurst, len(steps), 0)
            squares = steps @ np.linalg.solve(covariance, steps)
            total += (len(steps) * np.log(squares) + np.linalg.slogdet(covariance)[1]) / 2
        return total

    best = optimize.minimize_scalar(cost, bounds=(0.05, 0.95), method="bounded").x
    curvature = (cost(best + 0.01) - 2 * cost(best) + cost(best - 0.01)) / 0.01**2
    found = tembm.global_hurst(paths)
    assert found.h == pytest.approx(best, abs=1e-3)
    assert 0.99 < found.error * curvature**0.5 < 1.2
    assert found.high - found.low == pytest.approx(2 * 1.96 * found.error, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_the_interval_of_one_series_covers(hurst):
    found = [tembm.global_hurst(x) for x in tembm.simulate(hurst, 1000, size=100, rng=1).x]
    assert np.mean([one.low < hurst < one.high for one in found]) >= 0.9
    assert np.mean([one.low < hurst + 0.08 < one.high for one in found]) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize(("hurst", "exposure"), [(0.3, 0.0), (0.5, 1.0), (0.7, 0.0)])
def test_the_interval_for_short_noisy_tracks_covers(hurst, exposure):
    rng, errors = np.random.default_rng(1), []
    for _ in range(30):
        options = {"noise": 0.4, "exposure": exposure, "mobility": "differing", "rng": rng}
        x = filming.film(hurst, (200, 40, 2), **options)
        found = tembm.global_hurst([path[: 1 + rng.geometric(1 / 12)] for path in x], noise="fit")
        errors.append((found.h - hurst) / found.error)
    assert np.mean(np.abs(errors) < 1.96) > 0.85
    assert np.std(errors) > 0.5  # and it is not needlessly wide


@pytest.mark.slow
def test_bound_particles_and_uneven_noise_do_not_lower_h():
    tracks, hurst = scenes.short_tracks(np.random.default_rng(2), 0.5)
    assert tembm.global_hurst(tracks, noise="fit").h == pytest.approx(hurst, abs=0.03)
    assert tembm.global_hurst(tracks).h < hurst - 0.1


def test_a_varying_exponent_gives_its_mean():
    model = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, 0.25)
    paths = tembm.simulate(model, 1000, dt=0.01, size=40, rng=3)
    found = tembm.global_hurst(paths)
    assert found.low < paths.h.mean() < found.high < found.low + 0.1


@pytest.mark.slow
def test_half_the_speed_is_no_change_of_h_and_a_true_change_is_found():
    def measured(hurst, mobility, seed, noise="fit"):
        rng = np.random.default_rng(seed)
        x = filming.add_noise(scenes.blurred(hurst, rng, mobility), 0.4, rng)
        return tembm.global_hurst(x, noise=noise)

    control = measured(0.5, 1, 4)
    assert control.compare(measured(0.5, 0.25, 5)).pvalue > 0.05
    assert measured(0.5, 1, 4, noise=0).compare(measured(0.5, 0.25, 5, noise=0)).pvalue < 1e-6
    change = control.compare(measured(0.6, 1, 5))
    assert change.low < 0.1 < change.high
    assert change.pvalue < 0.001
    assert "H differs" in str(change)


def test_with_equal_groups_the_comparison_is_close_to_welch_s_test_of_their_exponents():
    rng = np.random.default_rng(6)
    cells = [
        [tembm.simulate(h, 12, size=300, rng=rng).x for h in rng.normal(mean, 0.04, 6)]
        for mean in (0.4, 0.44)
    ]
    first, second = (
        tembm.global_hurst(np.vstack(c), groups=np.repeat(range(6), 300)) for c in cells
    )
    welch = stats.ttest_ind(*([tembm.global_hurst(x).h for x in c] for c in cells), equal_var=False)
    assert first.compare(second).pvalue == pytest.approx(welch.pvalue, rel=0.25)
    assert tembm.global_hurst(np.vstack(cells[0])).error < first.error * 0.7


def test_the_cluster_robust_error_of_a_mean_is_the_usual_one():
    values = np.random.default_rng(7).normal(size=(8, 5))
    influence, path = (values - values.mean()).ravel() / 40, np.repeat(range(8), 5)
    shifted = influence + np.repeat(np.linspace(-1, 1, 8), 5) / 40
    found = with_error(0, 0, shifted, np.ones(40), path, np.arange(8))
    assert found.error == pytest.approx(stats.sem(values.mean(axis=1) + np.linspace(-1, 1, 8)))
    assert found.freedom == pytest.approx(7)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 80), max_size=8), st.integers(1, 3), st.sampled_from([0, "fit"]))
def test_the_unit_the_order_and_an_allowed_drift_change_nothing(lengths, dims, noise):
    rng = np.random.default_rng(lengths)
    paths = [rng.normal(size=(n, dims)).cumsum(axis=0) for n in [70, *lengths]]
    paths[0][5] = np.nan
    found = tembm.global_hurst(paths, noise=noise, drift=True)
    moved = [1e-6 * (path + 2 * np.arange(len(path))[:, None]) for path in paths[::-1]]
    again = tembm.global_hurst(moved, noise=noise, drift=True)
    assert [again.h, again.error] == pytest.approx([found.h, found.error], abs=1e-4, nan_ok=True)
    assert 0 <= found.low <= found.high <= 1
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_pure_noise_gets_the_whole_range_and_cannot_be_compared():
    x = np.random.default_rng(8).normal(size=(40, 100, 2))
    found = tembm.global_hurst(x, noise="fit")
    assert np.isnan(found.h)
    assert (found.low, found.high) == (0, 1)
    difference = tembm.global_hurst(x.cumsum(axis=1)).compare(found)
    assert "cannot be compared" in str(difference)
    assert "nan" not in str(found) + str(difference)


def test_bad_input_is_explained():
    with pytest.raises(ValueError, match="4 points close together"):
        tembm.global_hurst(np.random.default_rng(9).normal(size=(50, 3, 2)))
    with pytest.raises(ValueError, match="No path moves"):
        tembm.global_hurst(np.ones((6, 50)))
    with pytest.raises(ValueError, match="a result of tembm.global_hurst"):
        tembm.global_hurst(tembm.simulate(0.5, 50, rng=9)).compare(0.5)


def test_classify_names_it_for_short_tracks():
    x = np.random.default_rng(0).normal(size=(1000, 8, 2)).cumsum(axis=1)
    with pytest.raises(ValueError, match="tembm.global_hurst"):
        tembm.classify(x, noise="fit")
    found = tembm.global_hurst(x, noise="fit")
    assert found.low < 0.5 < found.high


@pytest.mark.filterwarnings("ignore::tembm.DataWarning")
def test_a_long_path_that_stands_still_leaves_the_short_ones_to_be_measured():
    short = np.random.default_rng(0).normal(size=(200, 40)).cumsum(axis=1)
    found = tembm.global_hurst([np.ones(1000), *short], noise="fit", exposure=0)
    assert found.low < 0.5 < found.high


@pytest.mark.filterwarnings("ignore::tembm.DataWarning")
def test_a_known_camera_is_described_even_if_the_paths_allow_no_fit():
    short = np.random.default_rng(0).normal(size=(50, 3, 2)).cumsum(axis=1)
    assert "0.1 (given)" in str(tembm.reconstruct(short, noise=0.1))


@pytest.mark.parametrize("hurst", [0.2, 0.9])
def test_two_pieces_have_the_likelihood_of_the_whole_path(hurst):
    x = tembm.simulate(hurst, n=250, rng=0).x[0]
    steps, grid = np.diff(x), np.linspace(0.01, 0.99, 197)

    def profile(h):
        covariance = np.diff(np.diff(tembm.covariance(np.arange(250), h), axis=0), axis=1)
        squares = steps @ np.linalg.solve(covariance, steps)
        return -len(steps) * np.log(squares) - np.linalg.slogdet(covariance)[1]

    assert tembm.global_hurst(x).h == pytest.approx(max(grid, key=profile), abs=0.003)
