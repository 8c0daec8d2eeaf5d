"""What the releases 0.1.0 (commit e39998c) and 0.2.0 (9809d11) promised, held against this code.

Each record in released/ was written by its own release, never by later code. In a built checkout:

    PYTHONPATH=. python path/to/test_released.py > path/to/released/VERSION.json
"""

import ast
import csv
import dataclasses
import hashlib
import inspect
import json
import pkgutil
import re
import runpy
import sys
from pathlib import Path

import jupytext
import nbformat
import numpy as np
import pytest
import requests
from scipy import stats

import tembm

ROOT = Path(tembm.__file__).resolve().parents[1]
RECORDING = __name__ == "__main__"
RECORDS = [] if RECORDING else sorted(Path(__file__).with_name("released").glob("*.json"))
RELEASES = {path.stem: json.loads(path.read_bytes()) for path in RECORDS}

UNIMODAL = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=3.0)
BIMODAL = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=0.25)
SLOWLY_SWITCHING = tembm.SmoothedTelegraph(h1=0.3, h2=0.7, rate12=1.0, rate21=1.0, tau=0.1)


def arguments(function):
    """Return the name, kind and default of each argument."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return sorted(name for name in {*dir(cls), *fields} if not name.startswith("_"))


def digest(values):
    """Return a few numbers that change if the shape, the gaps or the values do."""
    values = np.asarray(values, dtype=float)
    known = values[np.isfinite(values)]
    picked = known[np.linspace(0, known.size - 1, 4).astype(int)]
    return [*values.shape, known.size, *picked, np.sqrt(np.mean(known**2))]


def paths(hurst, n, **options):
    made = tembm.simulate(hurst, n, rng=1, **options)
    return digest(made.x) + digest(made.h)


def estimates(**options):
    local = tembm.local_hurst(tembm.simulate(BIMODAL, 300, dt=0.01, size=8, rng=2).x, **options)
    return digest(local.h) + digest(local.center) + digest(tembm.hurst_acvf(local).value)


def label_number(found):
    return ["FBM", "FBMRE", "MBM"].index(found.label)


def verdict(x, **options):
    found = tembm.classify(x, rng=0, **options)
    numbers = [label_number(found), found.hurst, found.window]
    for finding in (found.between, found.within):
        numbers += [finding.pvalue, finding.std, finding.low, finding.high]
    return numbers


def readme_paths():
    return tembm.simulate(UNIMODAL, n=1000, dt=0.01, size=500, rng=0).x


def fitted_model(x, **options):
    fitted = tembm.fit(x, dt=0.01, rng=0, **options)
    summaries = [fitted.mean, fitted.std, fitted.correlation_time, fitted.pvalue]
    return [*summaries, *dataclasses.astuple(fitted.model), *fitted.intervals["mean"]]


def switching(size, n):
    return tembm.simulate(SLOWLY_SWITCHING, n, dt=0.01, size=size, rng=5).x


def reconstruction():
    found = tembm.reconstruct(switching(6, 300))
    return [n for part in (found.h, found.low, found.high, found.scale) for n in digest(part)]


def assignment_3():
    """Return the data of one student, made by the generator in the assignment."""
    wanted = {"draw_exponents", "disguise", "unlabelled_ensembles"}
    names = {"np": np, "hashlib": hashlib, "tembm": tembm}
    for cell in jupytext.read(ROOT / "coursework/3-estimation.md").cells:
        for node in ast.parse(cell.source).body if cell.cell_type == "code" else []:
            if isinstance(node, ast.FunctionDef) and node.name in wanted:
                exec(ast.unparse(node), names)
    return [number for x in names["unlabelled_ensembles"]("s1234") for number in digest(x)]


def spectral_matrix():
    """Repeat what the released notebook of the Simulation chapter does with the sampler."""
    sampler = pkgutil.resolve_name("tembm.simulation.spectral:Spectral")(n=10, dt=0.01)
    units = np.eye(sampler.normals)
    return digest(sampler(np.tile(np.linspace(0.1, 0.9, 10), (len(units), 1)), units))


def bundled(name):
    data = getattr(tembm.datasets, name)()
    return digest(data if data.ndim == 1 else data.select_dtypes("number"))


QUICK = {
    "circulant": lambda: paths(0.3, 200, size=3),
    "random exponent": lambda: paths(tembm.RandomHurst(stats.beta(2, 3)), 200, size=3),
    "cholesky": lambda: paths(BIMODAL, 50, dt=0.1, size=3, method="cholesky"),
    "shared exponents": lambda: paths(lambda t: 0.2 + 0.06 * t, 101, dt=0.1, size=200),
    "spectral": lambda: paths(UNIMODAL, 1000, dt=0.01, size=70),
    "spectral, long": lambda: paths(BIMODAL, 20_000, dt=0.001),
    "spectral matrix": spectral_matrix,
    "Ornstein-Uhlenbeck": lambda: paths(tembm.OrnsteinUhlenbeck(0.08, 0.5, 0.06), 300, size=2),
    "theory": lambda: [*tembm.msd([0.5, 20], BIMODAL), *tembm.propagator([0, 3], 5, UNIMODAL)],
    "tamsd": lambda: digest(tembm.tamsd(tembm.simulate(0.7, 100, size=3, rng=3).x, [1, 2, 9])),
    "local_hurst": estimates,
    "local_hurst with overlap": lambda: estimates(window=40, overlap=20, lags=[1, 2, 4]),
    "local_hurst with drift": lambda: estimates(method="likelihood", drift=True),
    "local_hurst by likelihood": lambda: estimates(method="likelihood"),
    "local_hurst with stride": lambda: estimates(window=25, stride=2),
    "verdict on FBM": lambda: verdict(tembm.simulate(0.4, 200, size=20, rng=4).x),
}
SLOW = {
    "README verdict": lambda: verdict(readme_paths()),
    "README fit": lambda: fitted_model(readme_paths()),
    "fit with groups": lambda: fitted_model(switching(200, 600), groups=np.arange(200) // 5),
    "verdict with stride and groups": lambda: verdict(
        switching(40, 600), stride=2, groups=np.arange(40) // 2
    ),
    "reconstruction": reconstruction,
    "assignment 3": assignment_3,
    "cell_molecules": lambda: bundled("cell_molecules"),
    "german_prices_2018": lambda: bundled("german_prices_2018"),
    "japan_temperatures": lambda: bundled("japan_temperatures"),
    "water_beads": lambda: bundled("water_beads"),
}


def filmed(hurst, size, n, noise):
    """Return tracks in a plane, with steps of about 1 and an instantaneous, noisy camera."""
    rng = np.random.default_rng(6)
    clean = tembm.simulate(hurst, n, size=2 * size, rng=rng).x.reshape(2, size, n)
    return np.moveaxis(clean, 0, -1) + rng.normal(0, noise, (size, n, 2))


def noisy_windows(**camera):
    local = tembm.local_hurst(filmed(0.7, 4, 601, 0.5), window=200, method="likelihood", **camera)
    return local.h, local.low, local.high


def noisy_verdict(**camera):
    found = tembm.classify(filmed(0.7, 30, 400, 0.5), rng=0, **camera)
    # A verdict has no interval for H. This is twice its standard deviation over 20 seeds in 0.2.0.
    margin = 0.026 if camera.get("noise") == "fit" else 0.012
    rows = [[label_number(found)] * 3, [found.hurst, found.hurst - margin, found.hurst + margin]]
    rows += [[part.std, part.low, part.high] for part in (found.between, found.within)]
    return np.transpose(rows)


def noisy_reconstruction(**camera):
    found = tembm.reconstruct(filmed(0.7, 6, 400, 0.5), **camera)
    return [part[:, 50::100] for part in (found.h, found.low, found.high)]


def noisy_fit(**camera):
    clean = readme_paths()[:200]
    noisy = clean + np.random.default_rng(7).normal(0, 0.05, clean.shape)  # steps are about 0.2
    found = tembm.fit(noisy, dt=0.01, rng=0, **camera)
    names = ("mean", "std", "correlation_time")
    return np.transpose([[getattr(found, name), *found.intervals[name]] for name in names])


# A better fit of the camera may move these, but not out of the release's own 95% intervals.
# Each function returns the estimates, and the lower and upper ends of their intervals.
THROUGH_NOISE = {
    "local_hurst, known noise": (noisy_windows, 0.5),
    "local_hurst, fitted noise": (noisy_windows, "fit"),
    "classify, known noise": (noisy_verdict, 0.5),
    "classify, fitted noise": (noisy_verdict, "fit"),
    "reconstruct, known noise": (noisy_reconstruction, 0.5),
    "reconstruct, fitted noise": (noisy_reconstruction, "fit"),
    "fit, known noise": (noisy_fit, 0.05),
    "fit, fitted noise": (noisy_fit, "fit"),
}


def through_noise(name):
    estimate, noise = THROUGH_NOISE[name]
    return np.reshape(estimate(noise=noise, exposure=0), (3, -1))


def outside(values, low, high):
    return [(v, a, b) for v, a, b in zip(values, low, high, strict=True) if not a <= v <= b]


def make_targets():
    return re.findall(r"^([a-z-]+):(?!=)", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)


def download_checksums():
    with (ROOT / "tembm/data/downloads.csv").open(encoding="utf-8") as file:
        return {row["file"]: row["sha256"] for row in csv.DictReader(file)}


def promised(part):
    """Return the version and the name of each entry that a release has in this part."""
    return [(version, name) for version, entry in RELEASES.items() for name in entry.get(part, [])]


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def test_both_releases_have_a_record():
    assert {"0.1.0", "0.2.0"} <= RELEASES.keys()


@pytest.mark.parametrize(("version", "name"), promised("names"))
def test_name_is_still_there(version, name):
    found = pkgutil.resolve_name(name)
    if name in RELEASES[version]["members"]:
        assert set(RELEASES[version]["members"][name]) <= set(members(found))


@pytest.mark.parametrize(("version", "name"), promised("arguments"))
def test_old_arguments_stay_and_new_ones_are_optional_keywords(version, name):
    old, now = RELEASES[version]["arguments"][name], arguments(pkgutil.resolve_name(name))
    assert [argument for argument in old if argument not in now] == []
    positional = [argument for argument in now if argument[1] != "KEYWORD_ONLY"]
    assert positional == [argument for argument in old if argument[1] != "KEYWORD_ONLY"]
    assert [argument for argument in now if argument not in old and argument[2] is None] == []


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(n, marks=pytest.mark.slow) for n in SLOW)])
def test_seeded_result(name):
    found = (QUICK | SLOW)[name]()
    recorded = [entry["results"][name] for entry in RELEASES.values() if name in entry["results"]]
    assert recorded
    for expected in recorded:
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("version", "name"), promised("intervals"))
def test_estimate_through_noise_stays_in_the_released_interval(version, name):
    _, low, high = RELEASES[version]["intervals"][name]
    assert outside(through_noise(name)[0], low, high) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tembm.DataWarning")
@pytest.mark.parametrize("name", [name for name in THROUGH_NOISE if "fitted" in name])
def test_ignoring_the_noise_leaves_the_released_interval(name):
    _, low, high = RELEASES["0.2.0"]["intervals"][name]
    estimate, _ = THROUGH_NOISE[name]
    assert outside(np.ravel(estimate()[0]), low, high)


def test_what_the_notebooks_look_up_by_key(released):
    from tembm.data.datasets import describe

    assert set(released["colors"]) <= set(tembm.display.COLORS)
    for name, keys in released["descriptions"].items():
        assert set(keys) <= set(describe(name))


def test_pages_are_still_in_the_table_of_contents(released):
    listed = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
    pages = {address for address in released["addresses"] if address.startswith("book/")}
    assert pages <= {f"{page}.html" for page in listed}


@pytest.mark.book
def test_addresses_are_still_on_the_site(site, released):
    assert [address for address in released["addresses"] if not (site / address).exists()] == []


def test_readme_commands_have_their_targets_and_files(released):
    assert set(released["make"]) <= set(make_targets())
    files = ["requirements.txt", "requirements-dev.txt", "pyproject.toml", "book/welcome.md"]
    for file in [*files, "scripts/lab.py", "scripts/pdf.py", "coursework/grading/course.py"]:
        assert (ROOT / file).exists()


def test_a_stored_folder_of_downloads_is_still_accepted(released):
    assert released["downloads"].items() <= download_checksums().items()


def test_a_reader_s_notebook_from_0_2_0_is_replaced_only_if_unedited(tmp_path):
    from livebook.folder import update

    # That release's `make lab` wrote this file.
    written = Path(__file__).with_name("released").joinpath("welcome-0.2.0.ipynb").read_bytes()
    edited = written.replace(b"import tembm", b"import tembm  # my note", 1)
    later = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("A later edition")])
    path = tmp_path / "welcome.ipynb"
    path.write_bytes(edited)
    assert not update(path, later)
    assert path.read_bytes() == edited
    path.write_bytes(written)
    assert update(path, later)
    assert b"A later edition" in path.read_bytes()


@pytest.mark.filterwarnings("ignore:.*found in sys.modules:RuntimeWarning")
def test_download_command_asks_for_the_data(tmp_path, monkeypatch, capsys):
    asked = []

    def offline(session, request, **options):
        asked.append(request.url)
        raise requests.ConnectionError("This test has no network.")

    monkeypatch.setattr(requests.Session, "send", offline)
    monkeypatch.setattr("time.sleep", lambda seconds: None)  # between attempts
    monkeypatch.setattr(sys, "argv", ["downloads"])
    monkeypatch.setenv("TEMBM_DATA", str(tmp_path))
    with pytest.raises(SystemExit, match="1"):
        runpy.run_module("tembm.data.downloads", run_name="__main__")
    assert any(url.endswith("625nm_mesh_size.mat") for url in asked)
    assert "actin_beads" in capsys.readouterr().out.split("Not fetched")[1]


def record():
    """Return the promises of the checkout that `tembm` was imported from."""
    site = ROOT / "_build/html"
    modules = (tembm, tembm.datasets, tembm.prepare, tembm.display)
    names = [f"{module.__name__}:{name}" for module in modules for name in module.__all__]
    # Not on the API page, but the downloaded notebooks import them.
    names += ["tembm.data.datasets:describe", "tembm.simulation.spectral:Spectral"]
    found = {name: pkgutil.resolve_name(name) for name in names}
    public = {name: value for name, value in found.items() if name.startswith("tembm:")}
    classes = {name: value for name, value in public.items() if dataclasses.is_dataclass(value)}

    callables = {name: value for name, value in found.items() if inspect.isfunction(value)}
    for name, cls in classes.items():
        if hasattr(cls, "sample"):  # users build models, but only receive results
            callables[name] = cls
        for member, value in inspect.getmembers(cls, inspect.isfunction):
            if not member.startswith("_"):
                callables[f"{name}.{member}"] = value

    patterns = ("index.html", "book/**/*.html", "**/*.ipynb", "_sources/**/*.md")
    describe = found["tembm.data.datasets:describe"]
    loaders = [name for name in tembm.datasets.__all__ if name != "describe"]
    return {
        "names": names,
        "members": {name: members(cls) for name, cls in classes.items()},
        "arguments": {name: arguments(value) for name, value in callables.items()},
        "results": {name: [float(x) for x in make()] for name, make in (QUICK | SLOW).items()},
        "intervals": {name: through_noise(name).tolist() for name in THROUGH_NOISE},
        "colors": list(tembm.display.COLORS),
        "descriptions": {name: list(describe(name)) for name in loaders},
        "addresses": sorted(f.relative_to(site).as_posix() for p in patterns for f in site.glob(p)),
        "make": make_targets(),
        "downloads": download_checksums(),
    }


def one_entry_a_line(promises):
    parts = []
    for title, part in promises.items():
        if isinstance(part, dict):
            lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items()]
            parts.append(f'"{title}": {{\n' + ",\n".join(lines) + "\n}")
        else:
            parts.append(f'"{title}": {json.dumps(part, indent=2)}')
    return "{\n" + ",\n".join(parts) + "\n}"


if RECORDING:
    print(one_entry_a_line(record()))
