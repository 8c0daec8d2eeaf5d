"""`reconstruct`, as a user meets it."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tembm

slow = pytest.mark.slow


def fbm_steps(hurst, size, count, seed):
    return np.diff(tembm.simulate(hurst, count + 1, size=size, rng=seed).x)


def rms(error):
    return np.sqrt(np.mean(error**2))


@pytest.fixture(scope="module")
def table():
    """Two named tracks that start late and speed up at their 40th point; one loses a frame."""
    rng = np.random.default_rng(0)
    parts = []
    for name, first, length in (("a", 100, 80), ("b", 7, 70)):
        size = np.where(np.arange(length) < 40, 1, 30)[:, None]
        x, y = np.cumsum(size * rng.normal(size=(length, 2)), axis=0).T
        frame = first + np.arange(length)
        parts.append(pd.DataFrame({"particle": name, "frame": frame, "x": x, "y": y}))
    return pd.concat(parts, ignore_index=True).drop(index=10)


@pytest.fixture(scope="module")
def found(table):
    return tembm.reconstruct(table)


def test_arrays_hold_a_value_for_each_point(found):
    assert found.h.shape == found.scale.shape == (2, 80)
    assert np.isnan(found.h).sum(axis=1).tolist() == [0, 10]
    known = ~np.isnan(found.h)
    assert np.all((found.low <= found.h)[known] & (found.h <= found.high)[known])


def test_tables_number_frames_as_the_input_does(table, found):
    frame = found.to_frame()
    assert list(frame) == ["particle", "frame", "h", "low", "high", "scale"]
    assert frame[["particle", "frame"]].values.tolist() == table.iloc[:, :2].values.tolist()
    segments = found.segments()
    assert list(segments) == ["particle", "start", "stop", "h", "scale"]
    expected = [["a", 100, 140], ["a", 140, 180], ["b", 7, 47], ["b", 47, 77]]
    assert segments.iloc[:, :3].values.tolist() == expected
    np.testing.assert_allclose(segments["scale"], [1, 30, 1, 30], rtol=0.25)


def test_plots_show_the_result(found):
    band = found.plot(path=1, color="red")
    np.testing.assert_array_equal(band.lines[0].get_xydata().T, [range(7, 77), found.h[1, :70]])
    (track,) = found.plot_track(path=0).collections
    np.testing.assert_array_equal(track.get_array(), np.delete(found.h[0], [0, 10, 11]))
    with pytest.raises(ValueError, match="row from 0 to 1"):
        found.plot(path="a")
    plt.close("all")


def test_summaries(found):
    for text in (repr(found), found._repr_html_()):
        assert "along 2 paths" in text
        assert "Of 149 points" in text
        assert "2 sudden changes" in text


def test_a_stride_still_gives_every_point(table):
    found = tembm.reconstruct(table, stride=3)
    assert np.isnan(found.h).sum(axis=1).tolist() == [0, 10]
    assert found.segments()["start"].tolist() == [100, 140, 7, 47]


def test_units_do_not_matter_and_the_input_is_kept():
    x = fbm_steps(0.3, 1, 50, 1).cumsum(axis=1)
    copy = x.copy()
    found, tiny = tembm.reconstruct(x, noise=0.2), tembm.reconstruct(1e-9 * x, noise=2e-10)
    np.testing.assert_allclose(tiny.h, found.h, atol=1e-3)
    np.testing.assert_allclose(tiny.scale, 1e-9 * found.scale, rtol=1e-3)
    np.testing.assert_array_equal(x, copy)


def test_a_path_without_steps_is_reported():
    found = tembm.reconstruct([fbm_steps(0.5, 1, 30, 2)[0].cumsum(), [1.0]])
    assert np.isnan(found.h[1]).all()
    assert set(found.segments()["particle"]) == {0}
    assert "No estimate for 1 path" in repr(found)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(20), {}, "do not move"),
        (0.1 * np.arange(20), {"drift": True}, "constant velocity"),
        ([0, np.nan, 1, np.nan, 3], {}, "pass their spacing as stride"),
        ([0, 1, 3], {"stride": 5}, "two successive points"),
        ([0, 1, 3], {"stride": 0}, "stride is 0"),
        ([0, 1, 3], {"noise": -1}, "noise must be"),
        ([0, 1, 3], {"exposure": 2}, "exposure is 2"),
    ],
)
def test_bad_input(x, options, message):
    with pytest.raises(ValueError, match=message):
        tembm.reconstruct(x, **options)


@slow
def test_too_large_an_array_is_refused_and_the_table_is_not():
    rng = np.random.default_rng(3)
    found = tembm.reconstruct([rng.normal(size=n).cumsum() for n in [20_000, *[4] * 2600]])
    with pytest.raises(ValueError, match="to_frame"):
        _ = found.h
    assert len(found.to_frame().dropna()) == 30_400


def test_a_known_camera_needs_no_path_long_enough_to_fit_one():
    assert np.isfinite(tembm.reconstruct([0, 1, 3], noise=0.1, exposure=0.5).h).all()


def test_noise_in_the_wrong_unit_earns_a_warning():
    with pytest.warns(tembm.DataWarning):
        found = tembm.reconstruct(fbm_steps(0.5, 1, 40, 4).cumsum(), noise=50)
    assert "unit of x" in found.warnings[-1]


@slow
def test_it_beats_windows_on_the_papers_model():
    model = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=3.0)
    paths = tembm.simulate(model, 1000, dt=0.01, size=8, rng=5)
    found = tembm.reconstruct(paths)
    local = tembm.local_hurst(paths, window=150, overlap=100, method="likelihood")
    assert rms(found.h - paths.h) < 0.8 * rms(local.h - paths.h[:, local.center.astype(int)])
    assert np.mean((found.low < paths.h) & (paths.h < found.high)) > 0.9


@slow
def test_jumps_of_the_exponent_are_found_and_none_invented():
    rough, smooth = fbm_steps(0.2, 10, 300, 6), fbm_steps(0.8, 10, 300, 7)
    switching = np.where(np.arange(300) < 150, rough, smooth)
    segments = tembm.reconstruct(switching.cumsum(axis=1)).segments()
    assert len(segments) <= 21
    assert segments["start"].between(135, 165).sum() >= 9
    assert len(tembm.reconstruct(rough.cumsum(axis=1)).segments()) == 10


@slow
def test_declared_noise_keeps_a_change_of_speed_out_of_the_exponent():
    rng = np.random.default_rng(8)
    size = np.where(np.arange(300) // 75 % 2, 0.3, 1.0)
    noise = rng.uniform(0.15, 0.35, 25)
    x = np.cumsum(size[:, None] * rng.normal(size=(25, 300, 2)), axis=1)
    x += noise[:, None, None] * rng.normal(size=x.shape)
    given, fitted = tembm.reconstruct(x, noise=noise), tembm.reconstruct(x, noise="fit", exposure=0)
    assert rms(given.h - 0.5) < 0.04
    assert rms(np.log(given.scale / size)) < 0.2
    assert rms(fitted.h - 0.5) < 0.07
    assert np.median(fitted.noise / noise) == pytest.approx(1, abs=0.25)
    with pytest.warns(tembm.DataWarning, match='noise="fit"'):
        assert rms(tembm.reconstruct(x).h - 0.5) > 0.12


@slow
def test_drift_gaps_and_outliers_together():
    rng = np.random.default_rng(9)
    x = np.cumsum(fbm_steps(0.3, 8, 400, 10) + 2, axis=1)
    strays = rng.random(x.shape) < 0.01
    x[strays] += 30
    x[rng.random(x.shape) < 0.05] = np.nan
    found = tembm.reconstruct(x, drift=True)
    assert rms(found.h - 0.3) < 0.08
    assert found.outliers[strays & ~np.isnan(x)].mean() > 0.7
    with pytest.warns(tembm.DataWarning, match="drift=True"):
        assert rms(tembm.reconstruct(x).h - 0.3) > 0.3


@slow
def test_brief_flights_between_traps():
    free = np.arange(200) // 10 % 2 == 0
    flights = fbm_steps(0.9, 400, 10, 11).reshape(10, 2, 200).transpose(0, 2, 1)
    x = np.cumsum(flights * free[:, None], axis=1)
    x += 0.1 * np.random.default_rng(12).normal(size=x.shape)
    with pytest.warns(tembm.DataWarning, match="does not suit"):  # flights end, as if at a wall
        found = tembm.reconstruct(x, noise=0.1)
    assert np.mean(found.h[:, ~free] < 0.01) > 0.9
    assert np.median(found.h[:, free]) == pytest.approx(0.9, abs=0.05)


@slow
def test_a_long_path_shows_no_seams():
    paths = tembm.simulate(lambda t: 0.2 + 0.6 * t, 5000, dt=2e-4, rng=13)
    error = tembm.reconstruct(paths).h - paths.h
    assert rms(error) < 0.04
    assert np.abs(np.diff(error)).max() < 0.03


@slow
def test_one_odd_path_among_many_keeps_its_exponent():
    steps = np.vstack([fbm_steps(0.3, 150, 500, 14), fbm_steps(0.88, 1, 500, 15)])
    found = tembm.reconstruct(steps.cumsum(axis=1))
    assert np.median(found.h[-1]) == pytest.approx(0.88, abs=0.06)
