"""Install the package as a user would, outside the checkout, and use it.

One environment gets a wheel built here, and also runs every notebook that the site offers for
download. Another gets the last commit through a git URL. Run `make book` first.
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bookhooks.execution import absent_downloads
from bookhooks.jobs import job_count
from livebook.blocks import split_front_matter

ROOT = Path(__file__).resolve().parents[1]
DOWNLOADS = ROOT / "_build/html/_sources"
UV = [sys.executable, "-m", "uv", "--quiet"]

FIRST_STEPS = """
import pathlib, sys, warnings
import matplotlib
matplotlib.use("Agg")
import tembm

assert pathlib.Path(tembm.__file__).is_relative_to(sys.prefix), tembm.__file__
model = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=0.25)
paths = tembm.simulate(model, n=1000, dt=0.01, size=20, rng=0)
assert tembm.classify(paths.x, rng=0).label == "MBM"

warnings.simplefilter("ignore", tembm.DataWarning)
verdict = tembm.classify(tembm.datasets.water_beads(), rng=0)
verdict.plot().figure.savefig("verdict.png")
assert pathlib.Path("verdict.png").stat().st_size > 5000
print("Beads in water:", verdict.label)
"""

EXECUTE = """
import sys
import nbclient, nbformat
from traitlets.config import Config

encrypted = Config({"KernelManager": {"transport_encryption": "auto"}})
nbclient.execute(nbformat.read(sys.argv[1], as_version=4), config=encrypted)
"""


def run(*command: str | Path, cwd: Path) -> None:
    subprocess.run(command, cwd=cwd, check=True)


def install(folder: Path, *requirements: str) -> Path:
    """Make an environment in `folder`, try the package in it, and return its interpreter."""
    folder.mkdir()
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=folder)
    python = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    run(*UV, "pip", "install", "--compile-bytecode", "--python", python, *requirements, cwd=folder)
    run(python, "-c", FIRST_STEPS, cwd=folder)
    return python


def run_notebook(python: Path, notebook: Path, folder: Path) -> None:
    """Run a chapter's ``.ipynb`` in a new `folder`, unless it would have to fetch its data."""
    source = ROOT / notebook.relative_to(DOWNLOADS).with_suffix(".md")
    if absent := absent_downloads(split_front_matter(source.read_text("utf-8"))[0]):
        print(f"Skipped {notebook.name}: no data for {', '.join(absent)}.", flush=True)
        return
    folder.mkdir()
    run(python, "-c", EXECUTE, notebook, cwd=folder)
    print(f"Ran {notebook.name}.", flush=True)


def run_downloads(python: Path, folder: Path) -> None:
    """Run the notebooks that the site offers, as many at once as the build does."""
    notebooks = sorted((DOWNLOADS / "book").rglob("*.ipynb"))
    if not notebooks:
        raise SystemExit("The site offers no notebooks; run `make book` first.")
    jobs = job_count()
    if jobs > 1:
        os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ThreadPoolExecutor(jobs) as pool:
        runs = [pool.submit(run_notebook, python, path, folder / path.stem) for path in notebooks]
    for finished in runs:
        finished.result()  # raises if the notebook failed


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        run(*UV, "build", ROOT, "--out-dir", "dist", cwd=scratch)
        wheel = next(scratch.glob("dist/*.whl"))
        install(scratch / "git", f"tembm @ git+{ROOT.as_uri()}")
        python = install(scratch / "wheel", str(wheel), "ipykernel", "nbclient")
        run_downloads(python, scratch / "wheel")


if __name__ == "__main__":
    main()
