"""The pieces of `fit`, each against something independent."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import tembm
from tembm.estimation.quadratic import PATCH, expected_products, quadratic_hurst
from tembm.inference.camera.settings import Camera
from tembm.inference.fit import fit_warnings
from tembm.inference.fit.matching import Moments, least_certain
from tembm.inference.fit.moments import MEAN, NEIGHBOURS, TERMS, Term, predict, sum_products
from tembm.inference.fit.search import HIGH, LOW, MARGIN, Point, describe, find_intervals, search
from tembm.inference.fit.uncertainty import design_effect, sampling_covariance
from tembm.inference.fit.window_table import WINDOW, WindowTable

BIMODAL = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, 0.25)
IN_WINDOWS = tembm.SmoothedTelegraph(0.1, 0.8, 0.2, 0.3, 1.25)  # bimodal, with a window as unit
INNER = Point(mean=0.4, std=0.02, log_time=2, upper_share=0.5, tau_share=0.5)


def simulate(hurst, size, n):
    return tembm.simulate(hurst, n, dt=0.01, size=size, rng=7).x


def table_of(h, weight):
    return WindowTable(h, weight, np.arange(len(h)), lost=0, swamped=0)


def test_expected_products_match_sampling():
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(PATCH, PATCH))
    z = rng.normal(size=(200_000, PATCH)) @ factor.T
    z -= z.mean(axis=1, keepdims=True)
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    exact = expected_products(factor @ factor.T)
    np.testing.assert_allclose(exact, (z.T @ z).ravel() / len(z), atol=0.0015)


@pytest.mark.parametrize("hurst", [0.05, 0.25, 0.5, 0.7, 0.9])
@pytest.mark.slow
def test_window_estimates_are_nearly_unbiased_and_uncorrelated(hurst):
    h = quadratic_hurst(simulate(hurst, 20_000, 2 * WINDOW).reshape(-1, WINDOW, 1))[0]
    assert h.mean() == pytest.approx(hurst, abs=0.012)
    assert abs(np.corrcoef(h[::2], h[1::2])[0, 1]) < 0.025


@pytest.mark.slow
def test_window_estimates_withstand_the_smooth_part():
    paths = tembm.simulate(BIMODAL, 1000, dt=0.01, size=400, rng=0)
    h = quadratic_hurst(paths.x.reshape(-1, WINDOW, 1))[0]
    assert h.mean() == pytest.approx(paths.h.mean(), abs=0.01)
    control = tembm.local_hurst(paths.x, window=WINDOW).h
    assert abs(control.mean() - paths.h.mean()) > 0.01


@given(st.floats(-200, 200), st.floats(-100, 100), st.floats(-10, 10))
def test_window_estimates_ignore_scale_origin_and_velocity(exponent, origin, velocity):
    walks = np.random.default_rng(0).normal(size=(5, WINDOW, 2)).cumsum(axis=1)
    moved = 10**exponent * (walks + origin + velocity * np.arange(WINDOW)[:, None])
    np.testing.assert_allclose(quadratic_hurst(moved), quadratic_hurst(walks), atol=1e-9)


def test_sum_products_matches_a_loop():
    y = np.random.default_rng(0).normal(size=(2, 19))
    y[1, 13:] = np.nan
    sums = sum_products(y, TERMS)
    for row, found in zip([y[0], y[1, :13]], sums, strict=True):
        for (level, offsets), total in zip(TERMS, found, strict=True):
            size = 2**level
            blocks = [row[i : i + size].mean() for i in range(0, len(row) - size + 1, size)]
            starts = range(len(blocks) - offsets[-1])
            loop = sum(np.prod([blocks[j + k] for k in offsets]) for j in starts)
            assert total == pytest.approx(loop)


@pytest.mark.parametrize("tau", [0.5, 2.0, 15.0])  # at 2, the two decay rates meet
def test_expected_pairs_match_quadrature_of_the_acvf(tau):
    model = tembm.SmoothedTelegraph(0.1, 0.8, 0.2, 0.3, tau)
    exact = integrate.quad(lambda u: (1 - abs(u) / 4) / 4 * model.acvf(8 + u), -4, 4)[0]
    mean, pair = predict(pd.DataFrame([asdict(model)]), 0.3, [MEAN, Term(2, (0, 2))])[0]
    assert mean == pytest.approx(0.08)
    assert pair - 0.08**2 == pytest.approx(exact, rel=0.01)


@pytest.mark.slow
def test_expected_products_match_a_simulated_exponent():
    terms = TERMS[:14]
    h = IN_WINDOWS.sample(32, dt=0.5, size=40_000, rng=0).reshape(-1, 16, 2).mean(axis=2)
    means = sum_products(h - 0.4, terms) / sum_products(np.ones_like(h), terms)

    def worst(model):
        difference = means.mean(axis=0) - predict(pd.DataFrame([asdict(model)]), 0.4, terms)[0]
        return np.abs(difference / stats.sem(means)).max()

    assert worst(IN_WINDOWS) < 3.5
    # The twin has the same mean and ACVF, with the two times exchanged.
    point = Point(0.38, IN_WINDOWS.var() ** 0.5, np.log(3.25), upper_share=0.4, tau_share=2 / 3.25)
    twin = tembm.SmoothedTelegraph(*describe(np.array([point])).loc[0, "h1":])
    np.testing.assert_allclose(twin.acvf([0, 1, 5]), IN_WINDOWS.acvf([0, 1, 5]))
    assert worst(twin) > 6


@pytest.mark.slow
def test_covariance_matches_repeated_experiments():
    rng, terms = np.random.default_rng(0), TERMS[:10]
    weight = rng.choice([0.0, 1.0, 2.0], (40, 24))
    weight[:20, 12:] = np.nan
    h = IN_WINDOWS.sample(48, dt=0.5, size=40 * 600, rng=rng).reshape(600, 40, 24, 2).mean(axis=3)
    y = h - 0.38 + rng.normal(size=h.shape) * 0.5 * (h + 0.62) / np.sqrt(weight.clip(1))
    total = sum_products(weight, terms).sum(axis=0)
    scatter = np.std([sum_products(weight * one, terms).sum(axis=0) / total for one in y], axis=0)

    def predicted(model):  # the noise level is estimated from each experiment, so take several
        tables = [table_of(one, weight) for one in y[:20]]
        variances = [sampling_covariance(t, terms, model, rng)[0].diagonal() for t in tables]
        return np.sqrt(np.mean(variances, axis=0))

    np.testing.assert_allclose(predicted(IN_WINDOWS), scatter, rtol=0.2)
    assert predicted(None)[0] < 0.8 * scatter[0]


def test_search_finds_the_extent_of_a_known_valley():
    centre, error = np.array([0.4, 0.1, 2, 0.5, 0.4]), np.array([0.005, 0.003, 0.1, 0.05, 0.08])
    precision = np.linalg.inv(np.outer(error, error) * (0.8 + 0.2 * np.eye(5)))

    def misfit(points):
        return np.vecdot((points - centre) @ precision, points - centre)

    points, _ = search(misfit, 0.4, 25, np.random.default_rng(0))
    np.testing.assert_allclose((points[0] - centre) / error, 0, atol=0.15)
    np.testing.assert_allclose(np.ptp(points, axis=0), 2 * MARGIN**0.5 * error, rtol=0.05)


def open_ends(intervals):
    lows = {f"{name} low" for name, (low, _) in intervals.items() if low == 0}
    return lows | {f"{name} high" for name, (_, high) in intervals.items() if high == np.inf}


@pytest.mark.parametrize(
    ("edge", "opened"),
    [
        ({"mean": 0.5}, ""),
        ({"log_time": LOW.log_time}, "correlation_time low, tau low, rate12 high, rate21 high"),
        ({"log_time": HIGH.log_time}, "correlation_time high, tau high, rate12 low, rate21 low"),
        ({"tau_share": LOW.tau_share}, "tau low"),
        ({"tau_share": HIGH.tau_share}, "rate12 high, rate21 high"),
    ],
)
def test_an_interval_is_open_where_the_valley_leaves_the_search(edge, opened):
    intervals = find_intervals(np.array([INNER, INNER._replace(**edge)]), 1.0, varies=True)
    assert open_ends(intervals) == set(opened.split(", ")) - {""}


def test_without_variation_only_the_mean_and_the_largest_spread_are_known():
    intervals = find_intervals(np.array([INNER, INNER._replace(mean=0.5)]), 1.0, varies=False)
    assert intervals.pop("mean") == (0.4, 0.5)
    assert intervals.pop("std") == (0, 0.02)
    assert intervals.pop("h1") == intervals.pop("h2") == (0, 1)
    assert set(intervals.values()) == {(0, np.inf)}


def test_the_least_certain_model_scatters_most_in_a_simulation():
    spreads_and_times = [(0.1, 2), (0.15, 1), (0.12, 10), (0.05, 5000)]
    points = np.array([INNER._replace(std=s, log_time=np.log(t)) for s, t in spreads_and_times])
    models = [tembm.SmoothedTelegraph(*row) for row in describe(points).loc[:, "h1":].to_numpy()]
    scatter = [model.sample(50, dt=1, size=500, rng=0).mean(axis=1).std() for model in models]
    assert np.argmax(scatter) == 2  # neither the best, the widest nor the slowest
    assert least_certain(points, width=50) == models[2]


def test_the_covariance_keeps_a_floor_when_sampling_errors_vanish():
    h = IN_WINDOWS.sample(40, dt=1, size=500, rng=0)
    table, terms = table_of(h, np.ones_like(h)), [MEAN, NEIGHBOURS]
    endless = Moments(table, terms, inflation=0, camera=Camera(np.zeros(500), 0))
    errors = np.sqrt(endless.covariance(IN_WINDOWS, np.random.default_rng(0)).diagonal())
    assert errors == pytest.approx([0.004, 2 * 0.02 * IN_WINDOWS.acvf(1)], rel=0.1)


@pytest.mark.parametrize("shared", [0, 0.3, 1])
def test_the_design_effect_is_kishs(shared):
    rng, size = np.random.default_rng(0), 5
    groups = np.repeat(range(800), size)
    h = shared**0.5 * rng.normal(size=(800, 8))[groups]
    h += (1 - shared) ** 0.5 * rng.normal(size=h.shape)
    effect = design_effect(table_of(h, np.ones_like(h)), TERMS[:6], groups)
    assert effect == pytest.approx(1 + (size - 1) * shared, rel=0.12)


@pytest.mark.parametrize("count", [1, 2])
def test_each_of_very_few_groups_counts_as_one_path(count):
    h = np.random.default_rng(0).normal(size=(12, 8))
    effect = design_effect(table_of(h, np.ones_like(h)), TERMS[:6], np.arange(12) % count)
    assert effect == pytest.approx(12 / count)


def test_a_slope_that_one_group_shares_is_no_trend():
    groups = np.repeat(range(4), [40, 3, 3, 3])
    h = np.random.default_rng(0).normal(size=(49, 20)) + np.outer(groups == 0, np.arange(20) / 10)
    table = table_of(h, np.ones_like(h))
    assert fit_warnings.has_trend(table, None)
    assert not fit_warnings.has_trend(table, groups)
