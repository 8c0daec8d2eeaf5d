"""`fit` as its users see it, through an ideal camera."""

import warnings
from dataclasses import asdict, replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import tembm

UNIMODAL = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, 3.0)
BIMODAL = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, 0.25)
PARAMETERS = ["h1", "h2", "rate12", "rate21", "tau"]


def simulate(hurst, size, n, dt=0.01):
    return tembm.simulate(hurst, n, dt=dt, size=size, rng=7).x


def inside(fitted, name, value):
    low, high = fitted.intervals[name]
    return low <= value <= high


@pytest.fixture(scope="module")
def x():
    return simulate(BIMODAL, 60, 1000)


@pytest.fixture(scope="module")
def fitted(x):
    return tembm.fit(x, dt=0.01, rng=0)


@pytest.mark.parametrize(("model", "other"), [(UNIMODAL, BIMODAL), (BIMODAL, UNIMODAL)])
@pytest.mark.slow
def test_recovers_the_papers_cases(model, other):
    fitted = tembm.fit(simulate(model, 500, 1000), dt=0.01, rng=0)
    assert fitted.mean == pytest.approx(model.mean(), abs=0.02)
    assert fitted.std == pytest.approx(model.var() ** 0.5, rel=0.15)
    assert fitted.correlation_time == pytest.approx(model.correlation_time, rel=0.3)
    assert not inside(fitted, "correlation_time", other.correlation_time)
    assert not inside(fitted, "std", other.var() ** 0.5)


@pytest.mark.slow
def test_intervals_cover():
    truth = asdict(BIMODAL)
    truth |= {"mean": 0.38, "std": BIMODAL.var() ** 0.5, "correlation_time": 0.65}
    fits = [tembm.fit(x, dt=0.01, rng=0) for x in np.split(simulate(BIMODAL, 600, 1000), 15)]
    for name, value in truth.items():
        assert sum(inside(fitted, name, value) for fitted in fits) >= 12, name
    assert sum(inside(fitted, "correlation_time", 1.0) for fitted in fits) <= 3


def test_the_result_agrees_with_itself(fitted):
    assert fitted.model.mean() == pytest.approx(fitted.mean)
    assert fitted.model.var() ** 0.5 == pytest.approx(fitted.std)
    assert fitted.model.correlation_time == pytest.approx(fitted.correlation_time)
    assert list(fitted.intervals) == ["mean", "std", "correlation_time", *PARAMETERS]
    for row in fitted.alternatives[::200].itertuples():
        model = tembm.SmoothedTelegraph(row.h1, row.h2, row.rate12, row.rate21, row.tau)
        summaries = model.mean(), model.var() ** 0.5, model.correlation_time
        assert summaries == pytest.approx((row.mean, row.std, row.correlation_time))


@pytest.mark.slow
def test_the_first_editions_seeded_result_stays():
    fitted = tembm.fit(tembm.simulate(BIMODAL, 1000, dt=0.01, size=60, rng=0), dt=0.01, rng=0)
    summaries = fitted.mean, fitted.std, fitted.correlation_time, fitted.pvalue
    assert summaries == pytest.approx((0.402364, 0.328993, 0.485273, 0.0656653), rel=1e-4)
    assert fitted.intervals["rate12"] == pytest.approx((0.643201, 1.407226), rel=1e-4)


def test_both_summaries_print_the_best_values_and_the_intervals(fitted):
    low, high = fitted.intervals["std"]
    best, interval = f"{fitted.std:.3g}", f"{low:.3g} to {high:.3g}"
    assert ["std", best, *interval.split()] in map(str.split, repr(fitted).splitlines())
    shown, folded = fitted._repr_html_().split("<details>")
    row = next(row for row in shown.split("<tr>") if ">std<" in row)
    assert f">{best}<" in row
    assert f">{interval}<" in row
    low, high = fitted.intervals["rate21"]
    for text in folded, repr(fitted):
        assert f"rate21: {fitted.model.rate21:.3g} ({low:.3g} to {high:.3g})" in text


def test_the_html_summary_shows_warnings_as_text(fitted):
    html = replace(fitted, warnings=("<script>",))._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


@pytest.mark.slow
def test_the_summary_names_the_unit_and_points_to_a_recorded_dt(x, fitted):
    assert "a frame lasts 0.01" in repr(fitted)
    table = pd.DataFrame({"particle": np.repeat(range(60), 1000), "frame": [*range(1000)] * 60})
    table["x"] = x.ravel()
    assert "attrs" not in repr(tembm.fit(table, rng=0))
    table.attrs["dt"] = 0.02
    unaware = tembm.fit(table, rng=0)
    assert unaware.correlation_time == pytest.approx(100 * fitted.correlation_time)
    for summary in repr(unaware), unaware._repr_html_():
        assert "Times are in frames" in summary
        assert "lasts 0.02: pass dt=x.attrs" in " ".join(summary.split())
    assert "attrs" not in repr(tembm.fit(table, dt=0.02, rng=0))


@pytest.mark.slow
def test_a_stride_keeps_the_unit_of_time(x, fitted):
    between = np.random.default_rng(0).normal(size=(*x.shape, 2))
    finer = np.concatenate([x[..., None], between], axis=2).reshape(len(x), -1)
    strided = tembm.fit(finer, dt=0.01 / 3, stride=3, rng=0)
    assert strided.correlation_time == pytest.approx(fitted.correlation_time)
    assert strided.mean == pytest.approx(fitted.mean)


def width(fitted, name):
    return np.ptp(fitted.intervals[name])


@pytest.mark.slow
def test_copies_in_a_group_add_no_precision(x, fitted):
    copies = np.repeat(x, 4, axis=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tembm.DataWarning)
        naive = tembm.fit(copies, dt=0.01, rng=0)
    grouped = tembm.fit(copies, dt=0.01, groups=np.repeat(range(60), 4), rng=0)
    assert width(grouped, "mean") == pytest.approx(width(fitted, "mean"), rel=0.15)
    assert width(naive, "mean") < 0.65 * width(fitted, "mean")
    assert any("move together" in text for text in naive.warnings)


@pytest.mark.slow
def test_groups_of_one_path_change_nothing(x, fitted):
    assert tembm.fit(x, dt=0.01, groups=range(60), rng=0).intervals == fitted.intervals


@pytest.mark.slow
def test_no_amount_of_data_beats_the_estimators_bias():
    constant = np.random.default_rng(0).normal(size=(2000, 400, 3)).cumsum(axis=1)
    with pytest.warns(tembm.DataWarning, match="does not vary"):
        fitted = tembm.fit(constant, rng=0)
    assert width(fitted, "mean") > 0.012  # sampling alone would allow 0.004


@pytest.mark.slow
def test_units_and_seed(x, fitted):
    again = tembm.fit(1024 * x, dt=10, rng=0)
    assert (again.mean, again.std) == (fitted.mean, fitted.std)
    assert again.correlation_time == pytest.approx(1000 * fitted.correlation_time)
    assert again.model.rate12 == pytest.approx(fitted.model.rate12 / 1000)


@pytest.mark.slow
def test_a_table_with_gaps_unequal_lengths_and_two_coordinates():
    rng = np.random.default_rng(0)
    h = BIMODAL.sample(600, dt=0.01, size=200, rng=rng)
    table = pd.DataFrame({"particle": np.repeat(range(200), 600), "frame": [*range(600)] * 200})
    for axis, scale in ("x", 1), ("y", 1e4):
        table[axis] = scale * tembm.simulate(h, 600, dt=0.01, size=200, rng=rng).x.ravel()
    table = table[(table.frame < 3 * table.particle + 2) & (rng.random(len(table)) > 0.03)]
    fitted = tembm.fit(table, dt=0.01, rng=0)
    assert fitted.mean == pytest.approx(0.38, abs=0.04)
    assert fitted.std == pytest.approx(BIMODAL.var() ** 0.5, rel=0.15)
    assert fitted.correlation_time == pytest.approx(0.65, rel=0.3)
    long = (table.groupby("particle").frame.agg(np.ptp) >= 79).sum()
    assert f"{long} of 200 paths" in repr(fitted)


@pytest.mark.slow
def test_one_long_path():
    slow = tembm.SmoothedTelegraph(0.1, 0.5, 1.0, 1.0, 0.25)
    fitted = tembm.fit(simulate(slow, 1, 50_000, dt=0.002)[0], dt=0.002, rng=0)
    assert fitted.correlation_time == pytest.approx(slow.correlation_time, rel=0.5)


@pytest.mark.slow
def test_warns_of_a_constant_exponent():
    with pytest.warns(tembm.DataWarning, match="does not vary"):
        fitted = tembm.fit(simulate(0.3, 100, 1000), rng=0)
    assert inside(fitted, "mean", 0.3)
    assert fitted.intervals["correlation_time"] == (0, np.inf)


@pytest.mark.parametrize(
    ("hurst", "n"), [(UNIMODAL, 200), (tembm.RandomHurst(UNIMODAL.distribution), 500)]
)
@pytest.mark.slow
def test_warns_of_paths_shorter_than_the_correlation_time(hurst, n):
    with pytest.warns(tembm.DataWarning, match="too short"):
        fitted = tembm.fit(simulate(hurst, 300, n), dt=0.01, rng=0)
    assert fitted.std == pytest.approx(UNIMODAL.var() ** 0.5, rel=0.25)


@pytest.mark.slow
def test_warns_of_a_correlation_time_within_a_window():
    fast = tembm.SmoothedTelegraph(0.05, 0.45, 4.0, 4.0, 0.05)
    with pytest.warns(tembm.DataWarning, match="shorter than a window"):
        tembm.fit(simulate(fast, 2000, 160), dt=0.01, rng=0)


def messages(x):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tembm.DataWarning)
        fitted = tembm.fit(x, rng=0)
    assert {warning.filename for warning in caught} == {__file__}
    assert fitted.warnings == tuple(str(warning.message) for warning in caught)
    assert repr(fitted).count("Warning: ") == len(caught)
    return " ".join(fitted.warnings)


def test_warns_of_noise_summed_twice():
    twice = np.random.default_rng(0).normal(size=(10, 1000)).cumsum(axis=1).cumsum(axis=1)
    assert "look smooth" in messages(twice)


@pytest.mark.slow
def test_warns_of_a_cycle():
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, (100, 1))
    h = 0.4 + 0.25 * np.sin(phase + np.arange(1000) / 25)
    assert "fits badly" in messages(simulate(h, 100, 1000))


@pytest.mark.slow
def test_warns_when_the_smooth_part_takes_over():
    assert "rises or falls" in messages(simulate(UNIMODAL, 200, 1000, dt=0.1))


@pytest.mark.slow
def test_warns_of_stuck_particles(x):
    assert "25% of the windows" in messages(np.vstack([x, np.ones((20, 1000))]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[:1], "50 usable windows.*2,000 points"),
        (lambda x: x[:, :79], "0 usable windows.*80 or more"),
        (lambda x: x.T, "Each row of an array is a path"),
        (np.zeros_like, "0 usable windows"),
        (lambda x: np.where(np.arange(1000) % 8, x, np.nan), "without a gap"),
        (lambda x: np.random.default_rng(0).normal(size=x.shape), "cumulative sum"),
        (lambda x: np.sin(np.arange(x.size) / 30), "too smooth"),
    ],
)
def test_refuses_unsuitable_data(x, change, message):
    with pytest.raises(ValueError, match=message):
        tembm.fit(change(x), rng=0)


def test_refuses_windows_without_neighbours(x):
    with pytest.raises(ValueError, match="neighbours"):
        tembm.fit(np.where(np.arange(100) < 20, x.reshape(-1, 100), np.nan), rng=0)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"dt": 0}, "dt is 0"),
        ({"stride": 0}, "stride is 0"),
        ({"stride": 20}, "0 usable windows.*after any stride"),
        ({"groups": [1, 2]}, "each of the 60 paths"),
        ({"noise": -1}, "noise must be"),
        ({"exposure": 2}, "exposure is 2"),
    ],
)
def test_refuses_a_bad_option(x, option, message):
    with pytest.raises(ValueError, match=message):
        tembm.fit(x, **option)


def test_plot_draws_the_model_through_the_measurements(fitted):
    ax = fitted.plot()
    lag, curve = next(line for line in ax.lines if line.get_label() == "best fit").get_data()
    np.testing.assert_allclose(curve, fitted.model.acvf(lag))
    lag, measured = ax.containers[0].lines[0].get_data()
    assert lag[0] == pytest.approx(0.2)
    np.testing.assert_allclose(np.array(measured, dtype=float), BIMODAL.acvf(lag), atol=0.012)
    plt.close(ax.figure)
