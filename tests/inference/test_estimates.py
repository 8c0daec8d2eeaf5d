"""The TAMSD, the likelihood and the ACVF against plain loops and known laws."""

import contextlib
import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize, stats

import tembm

nan = np.nan
METHODS = [{}, {"method": "likelihood"}, {"method": "likelihood", "drift": True}]


def walks(*shape, seed=0, lost=0.0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=shape).cumsum(axis=1)
    x[rng.random(shape[:2]) < lost] = nan
    return x


def loop_tamsd(path, lag):
    squares = [np.sum((path[i + lag] - path[i]) ** 2) for i in range(len(path) - lag)]
    squares = [square for square in squares if not np.isnan(square)]
    return np.mean(squares) if squares else nan


def direct_log_likelihood(segment, hurst, drift):
    """The density of contrasts of the observed positions, with no filling of gaps."""
    t = np.flatnonzero(~np.isnan(segment[:, 0]))
    contrasts = linalg.null_space(np.vander(t, 1 + drift).T).T
    covariance = -contrasts @ abs(t[:, None] - t) ** (2 * hurst) @ contrasts.T
    total = 0
    for y in (contrasts @ segment[t]).T:
        scale = y @ np.linalg.solve(covariance, y) / len(y)
        total += stats.multivariate_normal(cov=scale * covariance).logpdf(y)
    return total


def test_tamsd_pairs_points_across_a_gap():
    assert_array_equal(tembm.tamsd([0, 1, nan, nan, 4, 5], range(1, 6)), [1, nan, 9, 16, 25])


@given(st.lists(st.integers(1, 15), min_size=1, max_size=4), st.integers(1, 3), st.integers(0, 99))
def test_tamsd_matches_a_loop(lengths, dims, seed):
    paths = [walks(1, n, dims, seed=seed + n, lost=0.2)[0] for n in lengths]
    expected = [[loop_tamsd(path, lag) for lag in (3, 1, 14, 80)] for path in paths]
    assert_allclose(tembm.tamsd(paths, [3, 1, 14, 80]), expected)


@pytest.mark.parametrize(("overlap", "lags", "lost"), [(0, range(1, 6), 0), (23, [2, 4, 8], 0.1)])
def test_local_tamsd_matches_a_loop(overlap, lags, lost):
    x = walks(3, 100, 2, lost=lost)
    local = tembm.local_hurst(x, window=30, overlap=overlap, lags=lags)
    starts = np.arange(0, 71, 30 - overlap)
    msd = [[[loop_tamsd(path[s : s + 30], lag) for lag in lags] for s in starts] for path in x]
    expected = [np.polyfit(np.log(lags), np.log(rows).T, 1)[0] / 2 for rows in msd]
    assert_allclose(local.h, expected)
    assert_array_equal(local.center, starts + 14.5)


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize(("hurst", "dims", "lost"), [(0.25, 1, []), (0.7, 2, [0, 5, 6, 30, 59])])
def test_likelihood_matches_direct_maximisation(hurst, dims, lost, drift):
    segment = tembm.simulate(hurst, n=60, size=dims, rng=3).x.T * [1, 30][:dims]
    segment[lost] = nan
    local = tembm.local_hurst([segment], window=60, method="likelihood", drift=drift)
    best = optimize.minimize_scalar(
        lambda h: -direct_log_likelihood(segment, h, drift), bounds=(0.01, 0.99)
    )
    correction = 1 if drift else 1 + 1.25 / (dims * (59 - len(lost)))
    assert local.h.item() == pytest.approx(best.x * correction, abs=3e-4)
    for end in local.low.item(), local.high.item():
        drop = -best.fun - direct_log_likelihood(segment, end, drift)
        assert drop == pytest.approx(1.92, abs=0.01)


@pytest.mark.parametrize("options", METHODS)
@given(power=st.integers(-60, 60), sign=st.sampled_from([-1, 1]), shift=st.floats(-1e4, 1e4))
def test_scale_and_shift_do_not_matter(options, power, sign, shift):
    x = walks(2, 100, lost=0.03)
    moved = tembm.local_hurst(sign * 10.0**power * (x + shift), **options)
    assert_allclose(moved.h, tembm.local_hurst(x, **options).h, atol=1e-7)


@pytest.mark.parametrize("options", METHODS)
def test_only_the_drift_option_ignores_drift(options):
    x = walks(2, 100, lost=0.05)
    warned = pytest.warns(tembm.DataWarning, match="drift=True")
    with contextlib.nullcontext() if "drift" in options else warned:
        change = tembm.local_hurst(x + 5 * np.arange(100), **options).h
    change -= tembm.local_hurst(x, **options).h
    assert abs(change).max() < 1e-8 if "drift" in options else change.min() > 0.2


@pytest.mark.parametrize("options", METHODS)
def test_a_flat_stretch_spoils_only_its_own_windows(options):
    x = walks(2, 200)
    expected = tembm.local_hurst(x, **options).h
    x[0, 50:150], expected[0, 1:3] = 0.1, nan
    with pytest.warns(tembm.DataWarning, match="2 of 8 windows") as caught:
        local = tembm.local_hurst(x, **options)
    assert [warning.filename for warning in caught] == [__file__]
    assert_allclose(local.h, expected)
    assert_array_equal(np.isnan(local.low), np.isnan(expected))


def test_a_window_needs_half_its_points():
    x = walks(1, 100)
    x[0, 25:76] = nan
    assert np.isnan(tembm.local_hurst(x).h).tolist() == [[False, True]]


def test_estimates_are_not_clipped():
    t = np.arange(50)
    assert tembm.local_hurst(np.tanh((t - 25) / 20)).h.item() > 1
    assert tembm.local_hurst((-1.0) ** t + 0.01 * t, lags=[1, 2]).h.item() < 0


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize(("hurst", "dims", "lost"), [(0.1, 1, 0), (0.9, 1, 0), (0.5, 2, 0.1)])
def test_intervals_cover(hurst, dims, lost, options):
    x = tembm.simulate(hurst, n=50, size=1500 * dims, rng=4).x.reshape(1500, dims, 50)
    x = np.where(np.isnan(walks(1500, 50, 1, lost=lost)), nan, x.transpose(0, 2, 1))
    local = tembm.local_hurst(x, **options)
    assert 0.92 <= np.mean((local.low <= hurst) & (hurst <= local.high)) <= 0.98
    wrong = hurst + (0.25 if hurst < 0.6 else -0.4)
    assert np.mean((local.low <= wrong) & (wrong <= local.high)) < 0.5


@pytest.mark.slow
@pytest.mark.parametrize("method", ["tamsd", "quadratic"])
def test_gaps_widen_the_simulated_intervals(method):
    x = walks(3000, 50, lost=0.4 if method == "tamsd" else 0.08, seed=1)
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
        local = tembm.local_hurst(x, method=method).to_frame()
    # Without the widening, the intervals cover under 90%.
    assert 0.93 < np.mean((local["low"] <= 0.5) & (local["high"] >= 0.5)) < 0.995


@pytest.mark.parametrize("hurst", [0.1, 0.8])
def test_the_quadratic_method_has_little_bias_in_short_windows(hurst):
    x = tembm.simulate(hurst, n=1200, size=300, rng=7)
    assert tembm.local_hurst(x, window=12, method="quadratic").h.mean() == pytest.approx(
        hurst, abs=0.015
    )
    assert abs(tembm.local_hurst(x, window=12).h.mean() - hurst) > 0.015


@pytest.mark.parametrize("options", METHODS)
def test_stride_keeps_every_few_points(options):
    x = walks(2, 301)
    expected = tembm.local_hurst(x[:, ::3], **options).h
    assert_array_equal(tembm.local_hurst(x, stride=3, **options).h, expected)


@pytest.mark.slow
def test_tamsd_intervals_cover_in_windows_longer_than_their_table():
    local = tembm.local_hurst(tembm.simulate(0.3, n=3000, size=1000, rng=5), window=3000)
    assert 0.92 <= np.mean((local.low <= 0.3) & (local.high >= 0.3)) <= 0.98


@pytest.mark.parametrize("start", [None, 0, 2])
def test_acvf_matches_a_loop(start):
    local = tembm.local_hurst(
        [path[: 100 + 20 * i] for i, path in enumerate(walks(6, 200))] * 2, window=30, overlap=10
    )
    e = local.h - np.nanmean(local.h, axis=0)
    m = e.shape[1]
    firsts = range(m) if start is None else [start]
    expected = [
        np.nanmean([e[:, j] * e[:, j + lag] for j in firsts if j + lag < m])
        for lag in range(m - (start or 0))
    ]
    acvf = tembm.hurst_acvf(local, start=start)
    assert_allclose(acvf.value, expected, atol=1e-15)
    assert_array_equal(acvf.lag, 20 * np.arange(len(expected)))


def test_acvf_band_is_a_student_interval_over_paths():
    local = tembm.local_hurst(walks(12, 150))
    e = local.h - local.h.mean(axis=0)
    expected = stats.ttest_1samp(e[:, :1] * e, 0).confidence_interval()
    acvf = tembm.hurst_acvf(local, start=0)
    assert_allclose([acvf.low, acvf.high], expected)


def test_copies_of_a_path_narrow_the_band_unless_grouped():
    x = walks(12, 150)
    once, copies = tembm.hurst_acvf(tembm.local_hurst(x)), tembm.local_hurst(np.tile(x, (5, 1)))
    for groups in np.arange(60) % 12, {row: f"g{row % 12}" for row in range(60)}:
        assert_allclose(tembm.hurst_acvf(copies, groups=groups).high, once.high)
    naive = tembm.hurst_acvf(copies)
    assert np.all(naive.high - naive.low < (once.high - once.low) / 2)


def test_acvf_is_level_for_fbmre_and_zero_for_fbm():
    law = stats.uniform(0.2, 0.5)
    for model, level in (tembm.RandomHurst(law), law.var()), (0.45, 0):
        x = tembm.simulate(model, n=400, size=1000, rng=6)
        acvf = tembm.hurst_acvf(tembm.local_hurst(x, window=100, method="likelihood"))
        assert_allclose(acvf.value[1:], level, atol=0.002)


def test_one_path_is_centred_in_time_and_has_no_band():
    local = tembm.local_hurst(walks(1, 500))
    acvf = tembm.hurst_acvf(local)
    assert acvf.value[0] == pytest.approx(local.h.var())
    assert np.isnan(acvf.low).all()


def test_results_print_plot_and_pickle():
    local = pickle.loads(pickle.dumps(tembm.local_hurst(walks(4, 200))))
    acvf = tembm.hurst_acvf(local)
    assert f"mean {local.h.mean():.3f}" in repr(local)
    assert f"{acvf.value[1]:.5f}" in repr(acvf)
    line = local.plot(path=2, color="red", label="third").lines[0]
    assert (line.get_color(), line.get_label()) == ("red", "third")
    assert_array_equal(line.get_ydata(), local.h[2])
    assert_array_equal(acvf.plot().lines[0].get_xydata().T, [range(4), acvf.value])
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 101}, "shorter window"),
        ({"window": 20.5}, "whole number"),
        ({"overlap": 50}, "less than the window"),
        ({"overlap": -1}, "at least 0"),
        ({"lags": 5}, "two or more"),
        ({"lags": [1, 50]}, "below window"),
        ({"lags": [0, 1]}, "whole numbers"),
        ({"lags": [1, 1.5]}, "whole numbers"),
        ({"lags": [1, np.inf]}, "whole numbers"),
        ({"method": "dfa"}, "'tamsd' or 'likelihood'"),
        ({"drift": True}, "goes with"),
        ({"noise": "fit"}, "goes with"),
        ({"method": "quadratic", "window": 10}, "at least 11"),
        ({"method": "likelihood", "lags": [1, 2]}, "goes with"),
        ({"method": "likelihood", "window": 5}, "8 to 2000"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        tembm.local_hurst(walks(2, 100), **options)


def test_too_many_windows_are_refused():
    with pytest.raises(ValueError, match="lower the overlap"):
        tembm.local_hurst([np.zeros(20_000)] + [np.zeros(2)] * 3000, overlap=49)


def test_bad_acvf_arguments_are_explained():
    local = tembm.local_hurst(walks(2, 100))
    with pytest.raises(ValueError, match="from 0 to 1"):
        tembm.hurst_acvf(local, start=2)
    with pytest.raises(ValueError, match="local_hurst"):
        tembm.hurst_acvf(local.h)
    for groups in [1], [1, None], {0: "a"}, "cell", pd.Series([0, 0, 1, 1]):
        with pytest.raises(ValueError, match="each of the 2 paths"):
            tembm.hurst_acvf(local, groups=groups)
