"""Each warning on data with its fault and on a control; the measurement against plain loops."""

import faults
import numpy as np
import pytest
import scenes
from filming import add_noise, either, film, move, switches, two_speeds
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tembm
from tembm.inference.checks.assumptions import check_assumptions
from tembm.inference.checks.instrument import slight_variation, slow_reads_rough
from tembm.inference.checks.second_differences import BLOCK_POINTS, SecondDifferences
from tembm.inference.checks.self_similarity import lag_dependence
from tembm.inference.observations import observe

SHAPE = 100, 400, 2


def texts(x, noise=0, groups=None, drift=True):
    return check_assumptions(observe(x, noise, None, 1, groups), drift=drift)


def drawn(x, **options):
    return faults.names_of(texts(x, **options))


def differences_of(x, groups=None):
    data = observe(x, 0, None, 1, groups)
    return SecondDifferences(data.tracks, data.groups)


def made(maker, shape=SHAPE):
    return maker(shape, np.random.default_rng(0))


def test_one_long_track_among_many_short_ones_is_cut_into_clusters():
    rng = np.random.default_rng(0)
    tracks = [rng.normal(size=(n, 2)).cumsum(axis=0) for n in [4000, *5000 * [10]]]
    differences = differences_of(tracks)
    assert len(np.unique(differences.cluster[differences.path == 0])) > 30
    assert texts(tracks) == []


def test_block_means_match_a_plain_loop():
    rng = np.random.default_rng(0)
    paths = [rng.normal(size=(n, 2)).cumsum(axis=0) for n in (70, 5, 40)]
    paths[0][20] = np.nan
    lag, squares, logs = 3, [], []
    for path in paths:
        for start in range(0, len(path), BLOCK_POINTS):
            inner = range(max(start, lag), min(start + BLOCK_POINTS, len(path) - lag))
            values = [np.sum((path[t - lag] - 2 * path[t] + path[t + lag]) ** 2) for t in inner]
            values = [value for value in values if not np.isnan(value)] or [np.nan]
            squares.append(np.mean(values))
            logs.append(np.mean(np.log(values)))
    found = differences_of(paths).at(lag)
    unit = squares[0] / found.square[0]
    assert_allclose(found.square * unit, squares)
    assert_allclose(found.log + np.log(unit), logs)


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.2, 0.8])
@pytest.mark.parametrize("reading", [SecondDifferences.log_hurst, SecondDifferences.pooled_hurst])
def test_readings_find_h_with_a_true_standard_error(hurst, reading):
    ensembles = np.split(tembm.simulate(hurst, n=256, size=400 * 10, rng=1).x, 400)
    estimates = [reading(differences_of(x), 1, 4) for x in ensembles]
    values = [estimate.value for estimate in estimates]
    assert np.mean(values) == pytest.approx(hurst, abs=0.008)
    assert np.mean([e.error for e in estimates]) == pytest.approx(np.std(values), rel=0.15)


def test_copies_in_one_group_add_no_precision():
    x = tembm.simulate(0.5, n=256, size=60, rng=2).x
    alone = differences_of(x).log_hurst(1, 2).error
    copies = np.tile(x, (4, 1))
    assert differences_of(copies, np.arange(240) % 60).log_hurst(1, 2).error == pytest.approx(alone)
    assert differences_of(copies).log_hurst(1, 2).error == pytest.approx(alone / 2)


def test_noise_lowers_the_pooled_reading_as_its_formula_says():
    lags = np.array([1, 4])
    short, long = 2 * lags + 6 * 0.7**2
    reading = differences_of(film(0.5, noise=0.7, rng=3)).pooled_hurst(1, 4)
    assert reading.value == pytest.approx(np.log(long / short) / np.log(16), abs=3 * reading.error)


@pytest.mark.slow
@pytest.mark.parametrize("name", faults.CLEAN | faults.HARMLESS)
def test_clean_data_draw_no_warning(name):
    x = made((faults.CLEAN | faults.HARMLESS)[name])
    assert texts(x, drift=False) == []
    assert texts(x, drift=False, noise="fit") == []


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
    found = texts(made(faults.FAULTS[fault]), noise=noise)
    others = {"smooth", "steps", "trapping", "jumps", "growing noise", "grid", "together"}
    assert faults.names_of(found) & others == {warning}
    if noise == "fit":
        assert 'noise="fit"' not in " ".join(found)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hurst", "camera", "warning"),
    [
        (0.2, {"noise": 0.6}, "lag"),
        (0.5, {"noise": 0.5}, "lag"),
        (0.8, {"exposure": 1.0}, "lag"),
        (0.5, {"noise": 0.2, "mobility": "switching"}, "slow reads rough"),
        # In these two, noise and blur cancel on average.
        (0.2, {"noise": 0.5, "exposure": 1.0, "mobility": "switching"}, "slow reads rough"),
        (0.3, {"noise": np.linspace(0, 1, 100), "exposure": 1.0}, "differences fade"),
    ],
)
def test_a_camera_is_named_unless_it_is_being_fitted(hurst, camera, warning):
    x = film(hurst, rng=4, **camera)
    (text,) = texts(x)
    assert 'noise="fit"' in text
    assert faults.names_of([text]) == {warning}
    assert texts(x, noise="fit") == []


def test_mostly_noise_is_told_from_a_low_exponent():
    assert drawn(made(faults.mostly_noise)) == {"mostly noise"}
    assert drawn(film(0.04, rng=5)) == set()


def test_a_varying_exponent_widens_the_tolerance():
    x = tembm.simulate(faults.BIMODAL, n=1000, dt=0.01, size=60, rng=6).x
    differences = differences_of(x)
    assert lag_dependence(differences) is None
    differences.hurst_variance *= 0
    assert "depends on the lag" in lag_dependence(differences)


def test_a_true_link_between_speed_and_exponent_is_not_taken_for_noise():
    rng = np.random.default_rng(7)
    fast = switches(100, 400, rng)
    rough, smooth = (move(hurst, SHAPE, rng, (0.0,)) for hurst in (0.3, 0.6))
    linked = either(rough, smooth, fast).recorded(0.0, two_speeds(fast))
    noisy = add_noise(smooth.recorded(0.0, two_speeds(fast)), 0.3, rng)
    assert drawn(linked) == set()
    assert "motion is slow" in slow_reads_rough(differences_of(noisy))


def test_only_a_verdict_on_slight_differences_is_doubted():
    slight, clear = (
        tembm.simulate(np.linspace(0.5 - w, 0.5 + w, 100)[:, None], n=400, rng=8).x
        for w in (0.04, 0.2)
    )
    assert "is slight" in slight_variation(differences_of(slight), "FBMRE")
    assert slight_variation(differences_of(slight), "FBM") is None
    assert slight_variation(differences_of(clear), "FBMRE") is None


def test_spells_of_a_high_exponent_are_not_taken_for_runs():
    rng = np.random.default_rng(9)
    rough, smooth = (move(hurst, SHAPE, rng, (0.0,)) for hurst in (0.2, 0.7))
    varying = either(rough, smooth, switches(100, 400, rng)).recorded(0.0)
    assert "jumps" not in drawn(varying)


@pytest.mark.parametrize("dt", [1, 0.001])
def test_a_falling_exponent_is_not_taken_for_bleaching(dt):
    x = tembm.simulate(np.linspace(0.6, 0.4, 500), n=500, dt=dt, size=50, rng=10).x
    assert "growing noise" not in drawn(x)


def test_a_fine_grid_and_rests_off_any_grid_are_no_pixel_grid():
    assert drawn(made(faults.rounded(0.1))) == set()
    assert "grid" not in drawn(made(faults.trapped(0.0)))


def test_declared_groups_end_the_warning_about_a_shared_signal():
    x = made(faults.shared_signal)
    assert "together" not in drawn(x, groups=np.zeros(100, dtype=int))


def test_video_compression_and_cycles_do_not_suit_the_model():
    assert drawn(tembm.datasets.water_beads(), noise="fit") == {"misfit"}
    assert drawn(made(faults.cycle), noise="fit") == {"misfit"}


def test_classify_names_jumps_beside_its_verdict():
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
    unit=st.sampled_from([2.0**-500, 2.0**500]),
)
def test_warnings_ignore_the_unit_and_a_flat_coordinate(lengths, fault, lost, unit):
    rng = np.random.default_rng(lengths)
    x = faults.FAULTS[fault]((len(lengths), 301, 1), rng)
    x[rng.random(x.shape) < lost] = np.nan
    paths = [path[:n] for path, n in zip(x, lengths, strict=True)]
    changed = [np.hstack([unit * path, 0 * path]) for path in paths]
    found = texts(paths)
    assert found == texts(changed)
    assert "nan" not in " ".join(found)


def test_the_speed_of_a_block_does_not_sort_the_block_itself():
    # A block with large steps by chance also reads rough, which shows in many short paths.
    assert texts(film(0.3, (2000, 100, 1), rng=11)) == []


def test_stuck_particles_read_rough_at_all_lags_and_are_still_blamed_on_noise():
    mobility = np.repeat([0, 1], [20, 80])[:, None, None]
    x = add_noise(mobility * film(0.5, rng=12), 0.02, np.random.default_rng(12))
    assert drawn(x) == {"slow reads rough"}


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, "fit"])
@pytest.mark.parametrize("name", [name for name, (_, cause) in scenes.SCENES.items() if cause])
def test_other_motion_is_named_and_no_option_hides_it(name, noise):
    make, cause = scenes.SCENES[name]
    x, _ = make(np.random.default_rng(13))
    assert cause in " ".join(texts(x, noise=noise, drift=False))
    assert (cause in " ".join(texts(x, noise=noise, drift=True))) == (cause != "paths drift")
    assert cause not in " ".join(
        texts(scenes.clean(np.random.default_rng(13))[0], noise=noise, drift=False)
    )


def test_wandering_noise_is_told_from_a_change_of_speed():
    assert drawn(scenes.defocus_noise(np.random.default_rng(14))[0], noise="fit") == {
        "wandering noise"
    }
    assert drawn(scenes.speed_noise(np.random.default_rng(14))[0], noise="fit") == set()


def test_many_fragments_beside_a_few_long_tracks_draw_no_warning():
    rng = np.random.default_rng(0)
    long, short = rng.normal(size=(10, 500, 2)), rng.normal(size=(3000, 6, 2))
    assert texts([*long.cumsum(axis=1), *short.cumsum(axis=1)]) == []


@pytest.mark.parametrize("points", [30, 64, 100])
def test_short_tracks_are_not_taken_for_runs(points):
    x = film(0.8, (400, points, 2), rng=points)
    assert "jumps" not in drawn(x)
