"""The analyses share one camera, one set of checks and one treatment of wrong links."""

import numpy as np
import pandas as pd
import pytest
import scenes
from numpy.testing import assert_array_equal

import tembm
from tembm.inference.camera import mixed_model

pytestmark = pytest.mark.filterwarnings("ignore::tembm.DataWarning")


def analyses(x, **options):
    return [
        tembm.classify(x, n_resamples=99, rng=0, **options),
        tembm.global_hurst(x, **options),
        tembm.reconstruct(x, **options),
        tembm.fit(x, rng=0, **options),
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["noise differs between tracks", "noise follows speed", "more noise along z", "wrong links"],
)
def test_all_report_one_camera_and_the_right_exponent(name):
    x, hurst = scenes.SCENES[name][0](np.random.default_rng(1))
    verdict, one, found, fitted = results = analyses(x, noise="fit")
    for result in results:
        assert_array_equal(result.noise, verdict.noise)
        assert result.exposure == verdict.exposure
    means = [verdict.hurst, one.h, np.median(found.h), fitted.mean]
    assert means == pytest.approx([hurst] * 4, abs=0.05)
    assert fitted.mean == pytest.approx(verdict.hurst, abs=0.015)
    assert np.mean((found.low <= hurst) & (hurst <= found.high)) > 0.9
    assert (verdict.label, fitted.intervals["std"][0]) == ("FBM", 0)


@pytest.mark.slow
def test_all_count_the_strays_that_the_default_takes_for_roughness():
    x, _ = scenes.wrong_links(np.random.default_rng(1))
    wrong = np.sum(np.linalg.norm(np.diff(x, 2, axis=1), axis=2) > 15)
    (said,) = {result.warnings[0] for result in analyses(x, noise="fit")}
    assert int(said.split()[0]) == pytest.approx(wrong, rel=0.15)
    assert "stray positions" in said
    assert tembm.global_hurst(x).h < 0.4


def test_strays_are_found_in_short_tracks_too():
    x, _ = scenes.wrong_links(np.random.default_rng(2), (1000, 12, 2))
    assert "stray positions" in tembm.global_hurst(x, noise="fit").warnings[0]
    clean = np.random.default_rng(2).normal(size=(1000, 12, 2)).cumsum(axis=1)
    assert "tray positions" not in str(tembm.global_hurst(clean, noise="fit"))


@pytest.mark.slow
def test_all_name_a_confinement():
    x, _ = scenes.confined(np.random.default_rng(3), walls=False)
    (said,) = {result.warnings[0] for result in analyses(x, noise="fit")}
    assert "Confinement" in said


@pytest.mark.parametrize(("sums", "words"), [(0, "look like steps"), (2, "look smooth")])
def test_reconstruct_warns_of_data_that_are_no_path(sums, words):
    x = np.random.default_rng(0).normal(size=1000)
    for _ in range(sums):
        x = x.cumsum()
    with pytest.warns(tembm.DataWarning, match=words):
        found = tembm.reconstruct(x)
    assert words in " ".join(str(found).split())


@pytest.mark.slow
def test_a_drift_is_warned_of_until_it_is_allowed_for():
    x, hurst = scenes.drift(np.random.default_rng(4), 0.25, 0.1)
    with pytest.warns(tembm.DataWarning, match="drift=True"):
        tembm.local_hurst(x)
    assert "drift=True" in tembm.reconstruct(x, noise="fit").warnings[0]
    found = tembm.reconstruct(x, noise="fit", drift=True)
    assert found.warnings == ()
    assert np.median(found.h) == pytest.approx(hurst, abs=0.05)


def test_a_fit_that_stops_early_says_so(monkeypatch):
    x, _ = scenes.clean(np.random.default_rng(5))
    assert tembm.global_hurst(x, noise="fit").warnings == ()
    monkeypatch.setattr(mixed_model, "MAX_STEPS", 1)
    assert "did not converge" in tembm.global_hurst(x, noise="fit").warnings[0]


def test_the_bands_widen_for_a_camera_that_the_data_hardly_fix():
    x = scenes.clean(np.random.default_rng(6))[0][:2, :100]
    fitted = tembm.reconstruct(x, noise="fit")
    told = tembm.reconstruct(x, noise=fitted.noise, exposure=fitted.exposure)
    assert_array_equal(fitted.h, told.h)
    assert np.mean(fitted.high - fitted.low) > 1.2 * np.mean(told.high - told.low)


def test_a_huge_gap_changes_nothing_on_either_side_of_it():
    x = np.random.default_rng(0).normal(size=201).cumsum()

    def table(last):
        found = tembm.reconstruct(
            pd.DataFrame({"particle": 1, "frame": [*range(200), last], "x": x})
        )
        assert "Of 201 points" in str(found)
        assert found.segments()["stop"].iloc[-1] == last + 1
        return found.to_frame()

    near, far = table(1000), table(2_000_000)
    assert_array_equal(near["h"], far["h"])
    assert far["frame"].iloc[-1] == 2_000_000


def test_a_verdict_shows_an_interval_for_its_mean():
    x = tembm.simulate(0.3, 400, size=30, rng=7).x
    for noise in 0, "fit":
        verdict = tembm.classify(x, noise=noise, rng=0)
        low, high = verdict._interval
        assert low < 0.3 < high < low + 0.15
        assert f"interval {low:.2f} to {high:.2f}" in verdict._repr_html_().split("<details>")[0]
