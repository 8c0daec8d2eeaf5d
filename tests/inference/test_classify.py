"""The two tests against enumeration, and a small seeded run of the calibration benchmark."""

import itertools
import runpy
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tembm
from tembm.inference.resampling import between_paths, within_paths

BENCH = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "calibration.py"))
Case, trials = BENCH["Case"], BENCH["trials"]


def fbm(hurst, size, n, seed=0):
    return tembm.simulate(hurst, n=n, size=size, rng=seed).x


def quick(x, **options):
    return tembm.classify(x, **{"n_resamples": 99, "rng": 0} | options)


def test_between_matches_every_sign_pattern():
    h = np.random.default_rng(1).normal(0.5, 0.1, (3, 4)) + [[0], [0.05], [0.12]]
    h[2, 3] = np.nan
    groups = np.array([0, 0, 1])

    def squares(signs):
        e = (h - np.nanmean(h)) * np.reshape(signs, (2, 4))[groups]
        return sum(np.isfinite(row).sum() * (np.nanmean(row) - np.nanmean(e)) ** 2 for row in e)

    null = np.array([squares(signs) for signs in itertools.product([1, -1], repeat=8)])
    found = between_paths(h, groups, 0.05, 40_000, np.random.default_rng(0))
    assert found.pvalue == pytest.approx(np.mean(null >= null[0] - 1e-12), abs=0.01)


def test_within_matches_every_order():
    h = np.random.default_rng(2).normal(0.5, 0.1, (3, 4))

    def persistence(orders):
        total = 0
        for row, group in zip(h, [0, 0, 1], strict=True):
            e = (row - row.mean())[list(orders[group])]
            total += sum(0.75 ** (k - j) * e[j] * e[k] for k in range(4) for j in range(k))
        return total

    orders = itertools.product(itertools.permutations(range(4)), repeat=2)
    null = np.array([persistence(pair) for pair in orders])
    found = within_paths(h, np.array([0, 0, 1]), 0.05, 40_000, np.random.default_rng(0))
    assert found.pvalue == pytest.approx(np.mean(null >= null[0] - 1e-12), abs=0.01)


def test_effect_sizes_leave_out_the_noise():
    rng = np.random.default_rng(3)
    wave = 0.05 * np.sqrt(2) * np.sin(2 * np.pi * (np.arange(60) / 60 + rng.random((400, 1))))
    h = rng.normal(0.5, 0.08, (400, 1)) + wave + rng.normal(0, 0.15, (400, 60))
    for ask, truth in (between_paths, 0.08), (within_paths, 0.05):
        found = ask(h, np.arange(400), 0.05, 99, rng)
        assert truth - 0.015 < found.low < truth < found.high < truth + 0.015
    squares = h.var(axis=1, ddof=1).mean() - np.mean(np.diff(h) ** 2) / 2
    assert found.std == pytest.approx(np.sqrt(squares))


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_likelihood_nears_the_cramer_rao_bound_and_the_tamsd_does_not(hurst):
    x, bound = fbm(hurst, 10_000, 50), BENCH["cramer_rao"](hurst, 50)
    best, paper = (
        np.sqrt(np.mean((tembm.local_hurst(x, method=method).h - hurst) ** 2)) / bound
        for method in ("likelihood", "tamsd")
    )
    assert 0.85 < best < 1.15
    assert paper > best + 0.03


def test_the_bound_for_brownian_motion_has_its_closed_form():
    # At H = 1/2 the steps are white, and the information is a sum of squared slopes of rho(k).
    k = np.arange(1.0, 32)
    slope = np.diff(np.r_[0, np.arange(1, 33) * np.log(np.arange(1, 33))], 2)
    assert BENCH["cramer_rao"](0.5, 33) == pytest.approx(((32 - k) @ slope**2) ** -0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        Case(0.05, 10, 1000),
        Case(0.95, 10, 1000),
        Case(0.9, 40, 100),
        *(Case(0.7, 15, 500, change) for change in BENCH["NUISANCES"]),
        Case(0.7, 20, 430, "shared signal in 2 groups", 2),
        Case(0.5, 1, 1000),
        Case("FBMRE", 10, 1000),
        Case("unimodal", 10, 1000),
        Case("bimodal", 10, 1000),
    ],
    ids=str,
)
def test_labels_are_right(case):
    # At the measured rate, 3.5% wrong, six errors in 50 have a chance below 1%.
    assert trials(case, 50, seed=7)[case.label] >= 0.9


@pytest.mark.slow
def test_undeclared_groups_break_the_test_and_draw_a_warning():
    result = trials(Case(0.7, 40, 430, "shared signal in 2 groups"), 50, seed=7)
    assert result["FBM"] < 0.85
    assert result["together"] == 1


@pytest.mark.slow
def test_clean_fbm_gives_uniform_pvalues_a_true_band_and_no_warning():
    verdicts = [quick(x, rng=i) for i, x in enumerate(np.split(fbm(0.7, 1600, 400), 200))]
    for question in "between", "within":
        pvalues = [getattr(verdict, question).pvalue for verdict in verdicts]
        assert_allclose(np.quantile(pvalues, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.08)
    outside = [abs(v.acvf.value[1:]) > v.band[1, 1:] for v in verdicts]
    assert 0.025 < np.mean(outside) < 0.08


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ("steps", "cumulative sum"),
        ("summed twice", "take differences"),
        ("strong noise", "larger stride="),
        ("blur", "larger stride="),
        ("cycle", "Remove cycles"),
        ("shared signal in 4 groups", "groups="),
    ],
)
def test_each_fault_draws_its_own_warning(change, remedy):
    x = BENCH["alter"](fbm(0.5, 60, 800), Case(0.5, 60, 800, change), np.random.default_rng(1))
    with pytest.warns(tembm.DataWarning, match=remedy) as caught:
        verdict = quick(x)
    assert verdict.warnings == tuple(str(warning.message) for warning in caught)
    assert [warning.filename for warning in caught] == [__file__]
    assert "Warning:" in str(verdict)


def test_a_strong_cycle_is_not_mistaken_for_steps():
    cycle = 10 * np.sin(2 * np.pi * np.arange(1000) / 24 + np.arange(50)[:, None])
    with pytest.warns(tembm.DataWarning) as caught:
        quick(fbm(0.5, 50, 1000) + cycle)
    assert "Remove cycles" in str(caught[0].message)


def test_stride_thins_the_paths_and_sees_past_noise():
    x = fbm(0.5, 30, 2001) + np.random.default_rng(1).normal(size=(30, 2001))
    verdict = quick(x, stride=20)
    assert verdict.hurst == pytest.approx(0.5, abs=0.08)
    assert_array_equal(verdict.local.h, quick(x[:, ::20]).local.h)


def test_one_path_is_asked_only_about_time():
    verdict = quick(tembm.simulate(np.linspace(0.2, 0.8, 1000), n=1000, dt=0.001, rng=0))
    assert verdict.label == "MBM"
    assert np.isnan(verdict.between.pvalue)
    assert "FBM and FBMRE look the same" in " ".join(str(verdict).split())


@pytest.mark.parametrize(("n", "window"), [(60, 16), (100, 25), (500, 50), (5000, 100)])
def test_the_window_grows_with_the_paths(n, window):
    assert quick(fbm(0.5, 6, n)).window == window


@pytest.mark.parametrize(("size", "windows"), [(1, 8), (2, 5), (3, 4), (6, 3)])
def test_the_stated_minimum_is_the_true_one(size, windows):
    x = fbm(0.5, size, 16 * windows)
    assert quick(x).size == size
    with pytest.raises(ValueError, match="minimum is one path of 128 points"):
        quick(x[:, :-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 10}, "at least 16"),
        ({"window": 100}, "shorter window"),
        ({"groups": [0] * 6, "window": 50}, "group counted as one"),
        ({"groups": [0, 1]}, "each of the 6 paths"),
        ({"stride": 0}, "stride"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"alpha": 0.001}, "n_resamples is 99; .* 3000"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        quick(fbm(0.5, 6, 200), **options)


def test_paths_that_never_move_are_refused():
    with pytest.raises(ValueError, match="flat stretches"):
        quick(np.ones((6, 200)))


@settings(max_examples=15)
@given(st.lists(st.integers(0, 150), max_size=6), st.integers(1, 3), st.integers(0, 99))
def test_ragged_gappy_grouped_input_gives_a_coherent_verdict(lengths, dims, seed):
    rng = np.random.default_rng(seed)
    paths = [rng.normal(size=(n, dims)).cumsum(axis=0) for n in [250, *lengths]]
    paths = [np.where(rng.random((len(path), 1)) < 0.05, np.nan, path) for path in paths]
    groups = rng.integers(3, size=len(paths))
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
        verdict = quick(paths, groups=groups)
        moved = quick([7 * p + np.arange(len(p))[:, None] for p in paths], groups=groups)
    for finding in [verdict.within, verdict.between][: verdict.size]:
        assert 0.01 <= finding.pvalue <= 1
        assert 0 <= finding.low <= finding.std <= finding.high <= 0.5
        assert finding.significant == (finding.pvalue <= verdict.level)
    assert (moved.label, moved.within.pvalue) == (verdict.label, verdict.within.pvalue)
    assert "nan" not in str(verdict)


def test_the_plot_shows_the_acvf_over_the_band():
    verdict = quick(np.vstack([fbm(0.3, 10, 500), fbm(0.7, 10, 500, seed=1)]))
    assert verdict.label == "FBMRE"
    assert np.all(verdict.acvf.value[1:] > verdict.band[1, 1:])
    ax = verdict.plot(label="beads")
    assert_array_equal(ax.lines[0].get_ydata(), verdict.acvf.value[1:])
    assert [text.get_text()[:5] for text in ax.get_legend().get_texts()] == ["beads", "95% b"]
    plt.close("all")
