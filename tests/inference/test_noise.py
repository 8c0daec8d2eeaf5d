"""`classify` and `local_hurst` on tracks filmed by a camera that knows no formula for blur."""

import pickle
import warnings
from dataclasses import replace

import filming
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import through_camera
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tembm
from tembm.estimation.windows import Windows
from tembm.inference.camera import scores
from tembm.inference.observations import observe


def quick(x, **options):
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
        return tembm.classify(x, **{"noise": "fit", "n_resamples": 199, "rng": 0} | options)


@pytest.fixture(scope="module")
def switching_speed():
    return filming.film(0.5, (60, 400, 2), noise=0.4, exposure=0.5, mobility="switching", rng=10)


@pytest.fixture(scope="module")
def verdict(switching_speed):
    return quick(switching_speed)


def test_a_change_of_speed_fools_the_default_and_not_the_camera_model(switching_speed, verdict):
    assert quick(switching_speed, noise=0).label == "MBM"
    assert verdict.label == "FBM"
    assert verdict.hurst == pytest.approx(0.5, abs=0.02)
    assert verdict.noise.shape == (60,)
    assert np.median(verdict.noise) == pytest.approx(0.4, rel=0.1)
    assert verdict.exposure == pytest.approx(0.5, abs=0.15)


def test_a_known_camera_is_kept_and_a_wrong_one_misleads(switching_speed):
    told = quick(switching_speed, noise=0.4, exposure=0.5)
    assert (told.label, told.exposure) == ("FBM", 0.5)
    assert_allclose(told.noise, 0.4)
    assert quick(switching_speed, noise=0.4).hurst > told.hurst + 0.04


def test_a_stride_shortens_the_exposure(switching_speed):
    thinned = quick(switching_speed, noise=0.4, exposure=0.5, stride=2)
    assert thinned.exposure == 0.5
    assert thinned.hurst == quick(switching_speed[:, ::2], noise=0.4, exposure=0.25).hurst


def test_each_path_gets_its_own_noise():
    noise = np.linspace(0.2, 1, 40)
    found = quick(filming.film(0.7, (40, 400, 2), noise=noise, rng=11), exposure=0)
    assert found.label == "FBM"
    assert np.median(abs(found.noise / noise - 1)) < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("kind", through_camera.VARYING)
def test_real_variation_is_found_with_its_mean(kind):
    # The bound on the noise is missed in about one draw in 100; see camera-varying.csv.
    x, mean = through_camera.film_varying(kind, np.random.default_rng(3))
    found = quick(x)
    assert found.label == ("FBMRE" if kind == "FBMRE" else "MBM")
    assert found.hurst == pytest.approx(mean, abs=0.05)
    assert np.median(found.noise) == pytest.approx(0.3, abs=0.1)


@pytest.mark.slow
def test_false_verdicts_are_rare_under_unequal_noise():
    rng, right, default = np.random.default_rng(3), 0, 0
    for _ in range(30):
        noise = rng.uniform(0.2, 1, 30)
        x = filming.film(0.5, (30, 200, 2), noise=noise, mobility="switching", rng=rng)
        right += quick(x).label == "FBM"
        default += quick(x, noise=0).label == "FBM"
    assert right >= 27
    assert default <= 3


@pytest.mark.slow
def test_strong_noise_does_not_tie_h_to_a_speed_that_is_constant(monkeypatch):
    def found(seed):
        x = filming.film(0.3, noise=1.0, mobility="differing", rng=seed)
        data = observe(x, "fit", None, 1)
        asked = scores.Scores(Windows(data.tracks, 25), data.measurement.steady, False)
        return asked.test_within(np.arange(100), 0.1, 99, None).significant

    monkeypatch.setattr(scores, "within_paths", lambda *_: tembm.Finding(0.5, False, 0, 0, 0))
    assert not any(map(found, range(20)))
    monkeypatch.setattr(scores, "LEAST_PERSISTENCE", -1)
    assert any(map(found, range(20)))


@pytest.mark.slow
def test_variation_of_h_is_not_taken_for_noise():
    model = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, tau=3.0)
    x = tembm.simulate(model, n=1000, dt=0.01, size=40, rng=4).x
    step = np.median(abs(np.diff(x)))
    clean = observe(x, "fit", 0.0, 1)
    noisy = x + step / 2 * np.random.default_rng(4).normal(size=x.shape)
    assert np.median(clean.noise) < step / 5
    assert np.median(observe(noisy, "fit", 0.0, 1).noise) > step / 2.5


def test_blur_without_noise_is_reported_as_blur():
    found = quick(filming.film(0.5, (40, 400, 2), exposure=1.0, rng=5))
    assert found.exposure > 0.85
    assert found.hurst == pytest.approx(0.5, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("step", [0, 0.01])
def test_swamped_motion_gets_no_label(step):
    rng = np.random.default_rng(6)
    x = rng.normal(size=(40, 200, 2)) + step * rng.normal(size=(40, 200, 2)).cumsum(axis=1)
    with pytest.warns(tembm.DataWarning, match="H cannot be measured"):
        found = tembm.classify(x, noise="fit", rng=0)
    assert found.label == "undetermined"
    assert np.isnan([found.hurst, found.within.pvalue, found.between.pvalue]).all()
    assert "nan" not in str(found)


@pytest.mark.slow
@settings(max_examples=8, deadline=None)
@given(st.lists(st.integers(0, 150), max_size=5), st.integers(1, 3), st.integers(0, 99))
def test_ragged_gappy_grouped_tracks_ignore_drift_and_units(lengths, dims, seed):
    rng = np.random.default_rng(seed)
    paths = [filming.film(0.5, (1, 300, dims), noise=0.3, rng=rng)[0, :n] for n in [300, *lengths]]
    paths = [np.where(rng.random((len(path), 1)) < 0.05, np.nan, path) for path in paths]
    groups = rng.integers(3, size=len(paths))
    found = quick(paths, groups=groups, exposure=0)
    moved = [1e-9 * (path + 3 * np.arange(len(path))[:, None]) for path in paths]
    again = quick(moved, groups=groups, exposure=0)
    assert (again.label, again.within.pvalue) == (found.label, pytest.approx(found.within.pvalue))
    assert again.hurst == pytest.approx(found.hurst, abs=1e-4)
    assert_allclose(again.noise, 1e-9 * found.noise, atol=1e-12)
    assert found.noise.shape == (len(paths),)


def test_local_estimates_see_through_noise():
    x = filming.film(0.6, (60, 400, 2), noise=0.8, rng=7)
    local = tembm.local_hurst(x, window=100, method="likelihood", noise="fit", exposure=0)
    assert local.h.mean() == pytest.approx(0.6, abs=0.03)
    assert 0.9 < np.mean((local.low < 0.6) & (local.high > 0.6)) < 0.99
    assert tembm.local_hurst(x, window=100, method="likelihood").h.mean() < 0.45


def test_swamped_windows_give_nan_and_a_warning():
    x = filming.film(0.5, (10, 200, 2), rng=8)
    x[0] = 0.001 * x[0] + np.random.default_rng(8).normal(size=(200, 2))
    noise = {0: 1.0} | dict.fromkeys(range(1, 10), 0.0)
    with pytest.warns(tembm.DataWarning, match="noise swamps the motion"):
        local = tembm.local_hurst(x, method="likelihood", noise=noise)
    assert np.isnan(local.h[0]).any()
    assert not np.isnan(local.h[1:]).any()


def test_the_spectrum_shows_white_steps_on_a_rising_floor():
    found = quick(filming.film(0.5, (60, 400, 2), noise=0.5, rng=9), noise=0)
    measured, _, motion, floor = found.plot(kind="spectrum").lines
    frequency = measured.get_xdata()
    noise = 0.25 * (2 * np.sin(np.pi * frequency)) ** 2
    assert_allclose(measured.get_ydata(), 1 + noise, rtol=0.15)
    assert_allclose(motion.get_ydata(), 1, rtol=0.15)
    assert_allclose(floor.get_ydata(), noise, rtol=0.15)
    plt.close("all")
    with pytest.raises(ValueError, match="'acvf' or 'spectrum'"):
        found.plot(kind="msd")


def test_the_html_form_holds_the_findings_and_escapes_text(verdict):
    html = replace(verdict, warnings=("<script>alert(1)</script>",))._repr_html_()
    assert "<td style" in html
    assert verdict.within.effect in html
    assert f"median noise of {np.median(verdict.noise):.2g}" in html
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_a_verdict_survives_pickling(verdict):
    copy = pickle.loads(pickle.dumps(verdict))
    assert str(copy) == str(verdict)
    assert_array_equal(copy.noise, verdict.noise)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "auto"}, "noise must be 'fit'"),
        ({"noise": -1}, "at least 0"),
        ({"noise": np.nan}, "finite"),
        ({"noise": True}, "noise must be 'fit'"),
        ({"noise": [0.1, 0.2]}, "each of the 6 paths"),
        ({"noise": pd.Series({0: 0.1})}, "by their labels"),
        ({"exposure": 30}, "divided by the time between frames"),
    ],
)
def test_a_bad_camera_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        quick(filming.film(0.5, (6, 200, 1), rng=0), **options)


def test_tracks_that_stand_still_are_refused():
    with pytest.raises(ValueError, match="No path moves"):
        quick(np.ones((6, 200)))
