"""The hidden tests accept right answers and catch wrong ones. Cells run in this process."""

import hashlib
import pickle
import re

import assignments
import numpy as np
import pytest

import tembm

SOURCES = assignments.read_sources()


def remembered(function):
    """Return `function`, run only once for the same arguments and state of the generator."""
    results = {}

    def call(*arguments, **options):
        rng = options.get("rng")
        bits = rng.bit_generator if isinstance(rng, np.random.Generator) else None
        key = hashlib.sha256(pickle.dumps((arguments, options))).digest()
        if key not in results:
            results[key] = function(*arguments, **options), bits and bits.state
        result, state = results[key]
        if bits:
            bits.state = state
        return result

    return call


@pytest.fixture(scope="module", autouse=True)
def _simulate_and_analyse_once():
    # Every mistake reruns its whole assignment, mostly on the same data.
    with pytest.MonkeyPatch.context() as patch:
        for name in ("simulate", "classify", "reconstruct"):
            patch.setattr(tembm, name, remembered(getattr(tembm, name)))
        yield


def run(name, *, edit=None, rival="", student="s123"):
    """Run the model solution with one edit, or other definitions; return failed tests and names."""
    names, failed, edits = {}, set(), 0
    for cell in SOURCES[name].cells:
        code = cell.source.replace('STUDENT_ID = ""', f"STUDENT_ID = {student!r}")
        # No test depends on the figures and experiments; test_grading.py runs them.
        free = code.startswith("### BEGIN SOLUTION") and cell.id != "answer-labels"
        if cell.cell_type != "code" or free:
            continue
        if edit and assignments.role(cell) == "answer":
            edits += code.count(edit[0])
            code = code.replace(*edit)
        if assignments.role(cell) != "test":
            exec(code, names)
            continue
        exec(rival, names)
        try:
            exec(code, names)
        except (AssertionError, ValueError):
            failed.add(cell.id.removeprefix("test-"))
    assert edits == bool(edit), "the edit must match exactly one place"
    return failed, names


MISTAKES = {
    "1-fbm": {
        "covariance": ("power = 2 * hurst", "power = hurst"),
        "velocity": ("np.asarray(lag) / span", "np.asarray(lag) / span ** (2 * hurst)"),
        "dip": ("(1 + np.log2(1 + dip)) / 2", "(1 + np.log(1 + dip)) / 2"),
        "sample-acvf": ("y - np.mean(y)", "y"),
        "expected-acvf": ("centring @ step_cov @ centring", "centring @ step_cov"),
        "sampler": ("@ root.T", "@ root"),
        "gaps": ("np.sqrt(np.where(seen, 0, variance))", "np.where(seen, 0, variance)"),
        "coverage": ("claimed / actual", "actual / claimed"),
    },
    "2-telegraph": {
        "transition": ("[rate21, rate12]", "[rate12, rate21]"),
        "rates": ("-np.log(1 - up - down) / dt", "(up + down) / dt"),
        "impossible": ("if not 0 < up + down < 1", "if not 0 < up + down < 0.7"),
        "turning": ("rng.exponential(1 / b)", "rng.exponential(b)"),
        "swing": ("1 / (a + b + 1)", "1 / (a * b + 1)"),
        "measure": ("above[1:] & ~above[:-1]", "above[1:] != above[:-1]"),
        "predict": ("a, b = model.tau", "b, a = model.tau"),
        "skewness": ("(b - a) /", "(a - b) /"),
    },
    "3-estimation": {
        "bends": ("mean_square(1)) / 2", "mean_square(1))"),
        "turns": ("steps[..., :-1] < 0", "steps[..., :-1] > 0"),
        "score": ("np.sqrt(np.mean(errors**2))", "np.mean(np.abs(errors))"),
        "windows": ("x[:, : count * window]", "x[:, -count * window :]"),
        "products": ("h - h.mean(axis=0)", "h - h.mean()"),
        "z-score": ("ddof=1", "ddof=0"),
        "labels": ("[identify(x) for x in ensembles]", "['FBM', 'FBMRE', 'MBM', 'MBM'] * 2"),
        "identify labels": ("z_score(near - far)", "z_score(near)"),
    },
    "4-project": {
        "anomalies": ("monthly[monthly.index.year <= last_year]", "monthly"),
        "hurst": ("path = np.cumsum(series)", "path = series"),
        "weights": ("solve_toeplitz(rho[:-1], rho[1:])", "rho[1:]"),
        "forecast": ("np.convolve(series[:-1]", "np.convolve(series[1:]"),
        "skill": ("np.mean(actual**2)", "np.var(actual)"),
        "interval": ("table.mean(axis=1)", "table.ravel()"),
    },
    "5-camera": {
        "apparent": ("offset = 2 * noise**2", "offset = noise**2"),
        "mimic": ("0 < hurst < highest", "0 < hurst < 1"),
        "mean-square": ("x[:, lag:] - x[:, :-lag]", "np.diff(x[:, ::lag], axis=1)"),
        "differences": ("(four - two) / (two - one)", "four / two"),
        "changes labels": ('classify(x, noise="fit", exposure=1,', "classify(x,"),
        "timeline": ("else found.h", "else found.scale"),
        "stay": ("high[:, 1:] != high[:, :-1]", "np.diff(high.ravel())"),
    },
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tembm.DataWarning")  # a mistake may well draw one
@pytest.mark.parametrize(("name", "lost"), [(a, b) for a in MISTAKES for b in MISTAKES[a]])
def test_a_plausible_mistake_loses_just_its_points(name, lost):
    assert run(name, edit=MISTAKES[name][lost])[0] == set(lost.split())


@pytest.mark.parametrize("name", SOURCES)
def test_every_hidden_test_is_shown_to_catch_a_mistake(name):
    caught = {f"test-{test}" for lost in MISTAKES[name] for test in lost.split()}
    assert caught == assignments.points(SOURCES[name], "test").keys()


OTHER_METHODS = {
    "1-fbm": """
from scipy import optimize
def hurst_from_dip(dip):
    return optimize.brentq(lambda h: velocity_correlation(1, 1, h) - dip, 0.01, 0.99)
def sample_acvf(y, max_lag):
    y = y - y.mean()
    return list(np.correlate(y, y, "full")[len(y) - 1 :][: max_lag + 1] / len(y))
def sample_paths(cov, size, rng):
    root = np.linalg.cholesky(cov + 1e-10 * np.eye(len(cov)))
    return (root @ np.random.default_rng(2718).normal(size=(len(cov), size))).T
def coverage(true_cov, assumed_cov, missing):
    paths = sample_paths(true_cov, 10_000, None)
    units = np.where(missing, np.nan, np.eye(len(missing)))
    means, stds = zip(*(fill_gaps(unit, assumed_cov) for unit in units))
    return np.mean(abs(paths - paths @ np.array(means)) < 1.96 * stds[0], axis=0)[missing]
""",
    "2-telegraph": """
from scipy import integrate, linalg, special
def transition_matrix(rate12, rate21, t):
    return linalg.expm(t * np.array([[-rate12, rate12], [rate21, -rate21]])).tolist()
def turning_points(a, b, count, rng):
    y, troughs, peaks = 0.5, [], []
    for u, v in np.random.default_rng(2718).random((count + 100, 2)):
        troughs.append(y)
        peaks.append(1 - (1 - y) * u ** (1 / b))
        y = peaks[-1] * v ** (1 / a)
    return troughs[100:], peaks[100:]
def slope_skewness(a, b):
    def moment(k):
        def weighted(y):
            return y ** (a - 1) * (1 - y) ** (b - 1) * (y * (1 - y) ** k + (1 - y) * (-y) ** k)
        return integrate.quad(weighted, 0, 1)[0] / special.beta(a, b)
    return moment(3) / moment(2) ** 1.5
""",
    "3-estimation": """
from scipy import stats
def z_score(values):
    return stats.ttest_1samp(values, 0).statistic
def identify(x):
    h = tembm.local_hurst(x, window=50, method="likelihood", drift=True).h
    acvf = [path_products(h, lag).mean() for lag in range(1, 15)]
    return "FBM" if acvf[0] < 0.006 else "MBM" if np.mean(acvf[6:]) < acvf[0] / 2 else "FBMRE"
""",
    "4-project": """
from scipy import stats
def estimate_hurst(series):
    return (1 + np.log2(1 + series[1:] @ series[:-1] / (series @ series))) / 2
def mean_interval(table, rng):
    return stats.ttest_1samp(table.mean(axis=1), 0).confidence_interval()
""",
    "5-camera": """
from scipy import optimize
def variance_that_mimics(hurst, noise, exposure):
    return optimize.brentq(lambda k: apparent_hurst(k, noise, exposure) - hurst, 1e-6, 1e6)
def exponent_changes(x):
    return tembm.classify(x, noise="fit", window=50, rng=7).within.pvalue < 0.01
def timeline(x, kind):
    found = tembm.reconstruct(x, noise=0.8, exposure=1, rng=7)
    return found.h > 0.5 if kind == "exponent" else found.scale > found.scale.mean()
def mean_stay(high):
    return (high.size - len(high)) / np.count_nonzero(np.diff(high))
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOURCES)
def test_another_method_seed_and_student_pass(name):
    assert run(name, rival=OTHER_METHODS[name], student="Ø-7")[0] == set()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tembm.DataWarning")
def test_the_package_may_not_stand_in_for_the_students_rule():
    rival = "def identify(x): return tembm.classify(x, window=50, rng=0).label"
    assert run("3-estimation", rival=rival)[0] == {"identify"}


@pytest.mark.slow
def test_ensembles_follow_the_id_and_nothing_else():
    first, same, other = (run("3-estimation", student=s)[1] for s in ("ab12", " AB12 ", "ab13"))
    assert np.array_equal(first["ensembles"], same["ensembles"])
    assert not np.allclose(first["ensembles"][0], other["ensembles"][0])
    assert first["labels"] == first["_key"] != other["_key"] == other["labels"]
    copied = ("[identify(x) for x in ensembles]", repr(other["labels"]))
    assert run("3-estimation", edit=copied, student="ab12")[0] == {"labels"}


@pytest.mark.slow
def test_films_follow_the_id_and_nothing_else():
    runs = [run("5-camera", student=student) for student in ("ab12", " AB12 ", "ab13")]
    failed, (first, same, other) = zip(*runs, strict=True)
    assert not any(failed)
    assert np.array_equal(first["films"], same["films"])
    assert not np.allclose(first["films"][0], other["films"][0])
    copied = ('["exponent" if exponent_changes(x) else "speed" for x in films]', f"{other['_key']}")
    assert run("5-camera", edit=copied, student="ab12")[0] == {"labels"}


@pytest.mark.parametrize("name", SOURCES)
def test_the_stated_points_are_those_awarded(name):
    source = SOURCES[name]
    tests, written = (assignments.points(source, kind) for kind in ("test", "written"))
    text = "\n".join(map(assignments.student_text, source.cells))
    code, prose = sum(tests.values()), sum(written.values())
    assert f"{code + prose}, of which {code} are for code and {prose} for" in " ".join(text.split())
    worth = tests | written
    tagged = "".join(f"{c.source}\n@{worth.get(c.id, 0)}\n" for c in source.cells)
    for part in re.split(r"(?m)^(?=## )", tagged)[1:]:
        stated = re.match(r"## .*\((.*) points\)", part)[1]
        assert sum(map(int, stated.split("+"))) == sum(map(int, re.findall(r"(?m)^@(\d+)$", part)))
