"""Each warning on data with its fault and on a control, and the bends against plain loops."""

import faults
import numpy as np
import pytest
from filming import add_noise, either, film, move, switches, two_speeds
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tembm
from tembm.inference.camera.settings import as_camera
from tembm.inference.checks.assumptions import check_assumptions
from tembm.inference.checks.second_differences import BLOCK, Bends
from tembm.readers.as_tracks import as_tracks

SHAPE = 100, 400, 2


def texts(x, noise=0, groups=None, **options):
    tracks = as_tracks(x)
    groups = np.arange(len(tracks.lengths)) if groups is None else groups
    camera = as_camera(noise, None, tracks.labels)
    return check_assumptions(tracks, groups, camera=camera, **options)


def drawn(x, **options):
    return faults.names_of(texts(x, **options))


def bends_of(x, groups=None):
    tracks = as_tracks(x)
    return Bends(tracks, np.arange(len(tracks.lengths)) if groups is None else groups)


def made(maker, shape=SHAPE):
    return maker(shape, np.random.default_rng(0))


def test_block_means_match_a_plain_loop():
    rng = np.random.default_rng(0)
    paths = [rng.normal(size=(n, 2)).cumsum(axis=0) for n in (70, 5, 40)]
    paths[0][20] = np.nan
    lag, squares, logs = 3, [], []
    for path in paths:
        for start in range(0, len(path), BLOCK):
            inner = range(max(start, lag), min(start + BLOCK, len(path) - lag))
            values = [np.sum((path[t - lag] - 2 * path[t] + path[t + lag]) ** 2) for t in inner]
            values = [value for value in values if not np.isnan(value)] or [np.nan]
            squares.append(np.mean(values))
            logs.append(np.mean(np.log(values)))
    found = bends_of(paths).at(lag)
    unit = squares[0] / found.square[0]
    assert_allclose(found.square * unit, squares)
    assert_allclose(found.log + np.log(unit), logs)


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.2, 0.8])
@pytest.mark.parametrize("reading", [Bends.typical_hurst, Bends.pooled_hurst])
def test_readings_find_h_with_a_true_standard_error(hurst, reading):
    ensembles = np.split(tembm.simulate(hurst, n=256, size=400 * 10, rng=1).x, 400)
    estimates = [reading(bends_of(x), 1, 4) for x in ensembles]
    values = [estimate.value for estimate in estimates]
    assert np.mean(values) == pytest.approx(hurst, abs=0.008)
    assert np.mean([e.error for e in estimates]) == pytest.approx(np.std(values), rel=0.15)


def test_copies_in_one_group_add_no_precision():
    x = tembm.simulate(0.5, n=256, size=60, rng=2).x
    alone = bends_of(x).typical_hurst(1, 2).error
    copies = np.tile(x, (4, 1))
    assert bends_of(copies, np.arange(240) % 60).typical_hurst(1, 2).error == pytest.approx(alone)
    assert bends_of(copies).typical_hurst(1, 2).error == pytest.approx(alone / 2)


def test_noise_bends_the_pooled_reading_as_its_formula_says():
    lags = np.array([1, 4])
    short, long = 2 * lags + 6 * 0.7**2
    reading = bends_of(film(0.5, noise=0.7, rng=3)).pooled_hurst(1, 4)
    assert reading.value == pytest.approx(np.log(long / short) / np.log(16), abs=3 * reading.error)


@pytest.mark.parametrize(
    ("name", "label", "h_spread"),
    [
        ("FBM 0.2", "FBM", 0),
        ("FBM 0.8", "FBM", 0),
        ("FBMRE", "FBMRE", 0),
        ("FBMRE", None, 0),
        ("changing speed", "FBM", 0),
        ("heavy tails", "FBM", 0),
        ("gaps", "FBM", 0),
        pytest.param("TeMBM, unimodal", "MBM", 0.06, marks=pytest.mark.slow),
        pytest.param("TeMBM, bimodal", "MBM", 0.16, marks=pytest.mark.slow),
    ],
)
def test_clean_data_draw_no_warning(name, label, h_spread):
    x = made((faults.CLEAN | faults.HARMLESS)[name])
    assert texts(x, label=label, h_spread=h_spread) == []
    assert texts(x, label=label, h_spread=h_spread, noise="fit") == []


@pytest.mark.parametrize("noise", [0, "fit"])
@pytest.mark.parametrize(
    ("fault", "warning"),
    [
        ("summed twice", "smooth"),
        ("steps", "steps"),
        ("trapping, noise 0.1", "trapping"),
        ("jumps in velocity", "jumps"),
        ("bleaching to 0.6 steps", "growing noise"),
        ("pixels of 1 step", "grid"),
        ("shared signal", "together"),
    ],
)
def test_each_fault_is_named_whatever_the_camera(fault, warning, noise):
    found = texts(made(faults.FAULTS[fault]), label="MBM", noise=noise)
    others = {"smooth", "steps", "trapping", "jumps", "growing noise", "grid", "together"}
    assert faults.names_of(found) & others == {warning}
    if noise == "fit":
        assert 'noise="fit"' not in " ".join(found)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hurst", "camera", "label", "warning"),
    [
        (0.2, {"noise": 0.6}, "FBM", "lag"),
        (0.5, {"noise": 0.5}, None, "lag"),
        (0.8, {"exposure": 1.0}, "FBM", "lag"),
        (0.5, {"noise": 0.2, "mobility": "switching"}, "FBM", "slow reads rough"),
        # In these two, noise and blur cancel on average.
        (0.2, {"noise": 0.5, "exposure": 1.0, "mobility": "switching"}, "MBM", "slow reads rough"),
        (0.3, {"noise": np.linspace(0, 1, 100), "exposure": 1.0}, "FBMRE", "differences fade"),
    ],
)
def test_a_camera_is_named_unless_it_is_being_fitted(hurst, camera, label, warning):
    x = film(hurst, rng=4, **camera)
    (text,) = texts(x, label=label, h_spread=0.05 * (label == "MBM"))
    assert 'noise="fit"' in text
    assert faults.names_of([text]) == {warning}
    assert texts(x, label=label, noise="fit") == []


def test_mostly_noise_is_told_from_a_low_exponent():
    assert drawn(made(faults.mostly_noise), label="FBMRE") == {"mostly noise"}
    assert drawn(film(0.04, rng=5), label="FBM") == set()


def test_a_varying_exponent_widens_the_tolerance():
    x = tembm.simulate(faults.BIMODAL, n=1000, dt=0.01, size=60, rng=6).x
    assert drawn(x, label="MBM", h_spread=0.0) == {"lag"}
    assert drawn(x, label="MBM", h_spread=0.2) == set()


def test_a_true_link_between_speed_and_exponent_is_not_taken_for_noise():
    rng = np.random.default_rng(7)
    fast = switches(100, 400, rng)
    rough, smooth = (move(hurst, SHAPE, rng, (0.0,)) for hurst in (0.3, 0.6))
    linked = either(rough, smooth, fast).recorded(0.0, two_speeds(fast))
    noisy = add_noise(smooth.recorded(0.0, two_speeds(fast)), 0.3, rng)
    assert drawn(linked, label="MBM", h_spread=0.12) == set()
    assert drawn(noisy, label="MBM", h_spread=0.12) == {"slow reads rough"}


def test_only_a_verdict_on_slight_differences_is_doubted():
    slight, clear = (
        tembm.simulate(np.linspace(0.5 - w, 0.5 + w, 100)[:, None], n=400, rng=8).x
        for w in (0.04, 0.2)
    )
    assert drawn(slight, label="FBMRE") == {"slight"}
    assert drawn(slight, label="FBM") == drawn(clear, label="FBMRE") == set()


def test_jumps_are_blamed_only_for_a_verdict_that_rests_on_them():
    rng = np.random.default_rng(9)
    assert "jumps" not in drawn(made(faults.jumping), label="FBM")
    rough, smooth = (move(hurst, SHAPE, rng, (0.0,)) for hurst in (0.2, 0.7))
    varying = either(rough, smooth, switches(100, 400, rng)).recorded(0.0)
    turn = 6 * np.maximum(np.arange(400) - 225, 0)[:, None]
    assert "jumps" not in drawn(varying + turn, label="MBM", h_spread=0.2)


@pytest.mark.parametrize("dt", [1, 0.001])
def test_a_falling_exponent_is_not_taken_for_bleaching(dt):
    x = tembm.simulate(np.linspace(0.6, 0.4, 500), n=500, dt=dt, size=50, rng=10).x
    assert "growing noise" not in drawn(x, label="MBM", h_spread=0.06)


def test_a_fine_grid_and_rests_off_any_grid_are_no_pixel_grid():
    assert drawn(made(faults.rounded(0.1)), label="FBM") == set()
    assert "grid" not in drawn(made(faults.trapped(0.0)), label="FBM")


def test_declared_groups_end_the_warning_about_a_shared_signal():
    x = made(faults.shared_signal)
    assert "together" not in drawn(x, groups=np.zeros(100, dtype=int))


def test_video_compression_and_cycles_are_beyond_the_camera():
    assert drawn(tembm.datasets.water_beads(), noise="fit") == {"beyond the camera"}
    assert drawn(made(faults.cycle), noise="fit") == {"beyond the camera"}


def test_classify_passes_on_its_verdict():
    with pytest.warns(tembm.DataWarning):
        verdict = tembm.classify(made(faults.jumping, (20, 1000, 1)), n_resamples=99, rng=0)
    assert verdict.label == "MBM"
    assert "jumps" in faults.names_of(verdict.warnings)


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    lengths=st.lists(st.integers(1, 300), min_size=1, max_size=6),
    fault=st.sampled_from(sorted(faults.FAULTS)),
    lost=st.sampled_from([0, 0.1, 0.9]),
    label=st.sampled_from([None, "FBM", "FBMRE", "MBM"]),
    unit=st.sampled_from([2.0**-500, 2.0**500]),
)
def test_warnings_ignore_the_unit_and_a_flat_coordinate(lengths, fault, lost, label, unit):
    rng = np.random.default_rng(lengths)
    x = faults.FAULTS[fault]((len(lengths), 301, 1), rng)
    x[rng.random(x.shape) < lost] = np.nan
    paths = [path[:n] for path, n in zip(x, lengths, strict=True)]
    changed = [np.hstack([unit * path, 0 * path]) for path in paths]
    found = texts(paths, label=label)
    assert found == texts(changed, label=label)
    assert "nan" not in " ".join(found)


def test_the_speed_of_a_block_does_not_sort_the_block_itself():
    # A block with large bends by chance also reads rough, which shows in many short paths.
    assert texts(film(0.3, (2000, 100, 1), rng=11), label="FBM") == []


def test_stuck_particles_read_rough_at_all_lags_and_are_still_blamed_on_noise():
    mobility = np.repeat([0, 1], [20, 80])[:, None, None]
    x = add_noise(mobility * film(0.5, rng=12), 0.02, np.random.default_rng(12))
    assert drawn(x, label="FBMRE") == {"slow reads rough"}


def test_jumps_are_not_blamed_where_the_repeated_test_finds_nothing_to_explain():
    rng = np.random.default_rng(13)
    kicks = 3 * rng.normal(size=SHAPE) * (rng.random((100, 400, 1)) < 0.005)  # not in spells
    x = film(0.5, rng=rng) + kicks.cumsum(axis=1).cumsum(axis=1)
    assert "jumps" not in drawn(x, label="MBM", window=50)
    assert "jumps" in drawn(made(faults.jumping), label="MBM", window=50)
