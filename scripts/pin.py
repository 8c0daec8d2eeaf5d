"""Rewrite the pinned requirements from the ranges in pyproject.toml, and check them.

Pins that still fit are kept. The check is that every pin has a wheel for each common kind of
computer, so that no reader needs a compiler.
"""

import argparse
import itertools
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMPILE = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate"]
PLATFORMS = [
    "x86_64-manylinux_2_28",
    "x86_64-pc-windows-msvc",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
]
PYTHONS = ["3.11", "3.12", "3.13"]


def resolve(name: str, *options: str) -> list[str]:
    """Resolve pyproject.toml into the file `name`, and return its lines."""
    everywhere = ["--universal", f"--python-version={PYTHONS[0]}"]
    command = [*COMPILE, "pyproject.toml", *everywhere, f"--output-file={name}", *options]
    subprocess.run(command, cwd=ROOT, check=True)
    return (ROOT / name).read_text("utf-8").splitlines()


def write(name: str, purpose: str, lines: list[str]) -> None:
    text = "\n".join([f"# {purpose} Written by `make pins`.", *lines, ""])
    (ROOT / name).write_text(text, "utf-8", newline="\n")


def pin(*options: str) -> None:
    book = resolve("requirements.txt", "--group=book", *options)
    tools = ["--group=dev", "--extra=instructor", "--constraint=requirements.txt"]
    dev = resolve("requirements-dev.txt", *tools, *options)
    extra = [line for line in dev if line not in book]
    write("requirements.txt", "The tested set for the book and Binder.", [*book, "-e ."])
    write("requirements-dev.txt", "For tests and grading.", ["-r requirements.txt", *extra])


def check_wheels() -> None:
    """Resolve the pins from wheels alone for each platform and Python, and stop if any fails."""
    files = (ROOT / "requirements.txt", ROOT / "requirements-dev.txt")
    lines = [line for file in files for line in file.read_text("utf-8").splitlines()]
    pins = "\n".join(line for line in lines if "==" in line).encode()
    failed = False
    for platform, python in itertools.product(PLATFORMS, PYTHONS):
        target = [f"--python-platform={platform}", f"--python-version={python}"]
        command = [*COMPILE, "-", "--no-deps", "--only-binary=:all:", *target]
        done = subprocess.run(command, input=pins, stdout=subprocess.DEVNULL)
        print(f"{platform}, Python {python}: {'FAILED' if done.returncode else 'ok'}", flush=True)
        failed |= done.returncode != 0
    if failed:
        raise SystemExit("Limit the package named above in pyproject.toml to versions with wheels.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--upgrade", action="store_true", help="take the newest versions")
    choice.add_argument("--check", action="store_true", help="only check the present pins")
    options = parser.parse_args()
    if options.upgrade:
        pin("--upgrade")
    elif not options.check:
        pin()
    check_wheels()


if __name__ == "__main__":
    main()
