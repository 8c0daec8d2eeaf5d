"""Fetch the data sets that may not be bundled.

``python -m tembm.data.downloads`` fetches every file that it can, and reports the rest.
"""

import csv
import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import pooch
import requests

from tembm._progress import building_book, progress
from tembm.data.credits import describe

TIMEOUT = 30  # seconds of silence after which a server counts as dead
MAX_TIMEOUTS = 3  # for one data set: waiting for each of its 50 files would take 25 minutes

with Path(__file__).with_name("downloads.csv").open(encoding="utf-8") as _file:
    _FILES = list(csv.DictReader(_file))


def folder() -> Path:
    """Return the folder that ``TEMBM_DATA`` names, or else the user's cache."""
    return Path(os.environ.get("TEMBM_DATA") or pooch.os_cache("tembm")).expanduser()


def is_available(name: str) -> bool:
    """Tell, without using the network, whether every file of a loader is here and intact."""
    return not _missing(name)


def fetch(name: str, own_folder: str | os.PathLike[str] | None = None) -> list[Path]:
    """Return the paths of a loader's files, downloading those that are not here yet.

    Files in `own_folder` are the user's own copies: they are neither checked nor downloaded.
    A failure raises OSError, once the other files have been tried. Those that arrived are kept.
    """
    if own_folder is not None:
        return _own_copies(name, Path(own_folder).expanduser())
    missing = _missing(name)
    if missing and building_book():
        raise FileNotFoundError(
            f"{missing[0]['file']} is missing from {folder()} or damaged, and building the book "
            "never downloads. Run `make data` first."
        )
    if missing:
        print(_terms(name), flush=True)
        _download_each(missing)
    return [folder() / file["file"] for file in _files(name)]


def _own_copies(name: str, home: Path) -> list[Path]:
    paths = [home / file["file"] for file in _files(name)]
    if absent := [path.name for path in paths if not path.is_file()]:
        raise FileNotFoundError(f"{home} lacks {', '.join(absent)}; save them by those names.")
    return paths


def _files(name: str) -> list[dict[str, str]]:
    if files := [file for file in _FILES if file["dataset"] == name]:
        return files
    raise ValueError(f"{name!r} is not a download; choose from {', '.join(_names())}.")


def _names() -> list[str]:
    return sorted({file["dataset"] for file in _FILES})


def _intact(file: dict[str, str]) -> bool:
    path = folder() / file["file"]
    return path.is_file() and pooch.file_hash(str(path)) == file["sha256"]


def _missing(name: str) -> list[dict[str, str]]:
    return [file for file in _files(name) if not _intact(file)]


def _terms(name: str) -> str:
    megabytes = sum(int(file["bytes"]) for file in _files(name)) / 1e6
    text = "{title} ({size:.1f} MB)\n  Source: {source}\n  Credit: {credit}\n  Terms: {terms}"
    return text.format(size=megabytes, **describe(name))


def _download_each(files: list[dict[str, str]]) -> None:
    """Try every file, so that one dead address costs one file. Then raise the first failure."""
    failures = []  # not the errors themselves, which would keep their connections open
    timeouts = 0
    for file in files:
        try:
            _download(file)
        except OSError as error:
            failures.append((type(error), str(error)))
            if isinstance(error.__cause__, requests.Timeout):
                timeouts += 1
        if timeouts == MAX_TIMEOUTS:
            break
    if failures:
        kind, reason = failures[0]
        absent = [file["file"] for file in files if not _intact(file)]
        raise kind(f"{reason}\nStill missing: {', '.join(absent)}.")


def _download(file: dict[str, str]) -> None:
    """Get one file. pooch gives it its name only once the checksum is right."""
    name, path = file["dataset"], folder() / file["file"]
    originals = f"get the originals ({describe(name)['source']}) and call {name}(folder=...)"
    # Our cache is ours to repair; a file in a folder that the user chose may be their own.
    if path.exists() and os.environ.get("TEMBM_DATA"):
        raise FileExistsError(
            f"{path} has the wrong checksum. If it is damaged, delete it and try again. If it is "
            f"your own copy, load it with {name}(folder=...)."
        )
    try:
        save = partial(_save, file)
        pooch.retrieve(file["url"], file["sha256"], path.name, path.parent, downloader=save)
    except ValueError as error:
        raise OSError(
            f"{path.name} arrived with the wrong checksum and was discarded. Try again; if that "
            f"fails too, the copy has changed: {originals}."
        ) from error
    except OSError as error:  # the errors of requests are among these
        raise OSError(
            f"Could not download {path.name} to {path.parent}: {error}\nCheck the connection and "
            f"that the folder is writable (TEMBM_DATA names another), or {originals}."
        ) from error


def _save(file: dict[str, str], url: str, target: str, _pooch: object) -> None:
    """Write what `url` sends to `target`, and raise OSError if it is cut off."""
    size = int(file["bytes"])
    with (
        requests.get(url, stream=True, timeout=TIMEOUT) as response,
        open(target, "wb") as output,
        progress(range(size), file["file"], unit="B") as bar,
    ):
        response.raise_for_status()
        bar.unit_scale = True
        # Only urllib3 2 raises this for a cut, and only if the server announced a length.
        with suppress(requests.exceptions.ChunkedEncodingError):
            for chunk in response.iter_content(8192):
                bar.update(output.write(chunk))
        # A short file that is as long as announced is whole, and fails its checksum instead.
        if output.tell() < size and response.raw.length_remaining != 0:
            raise OSError("the transfer was cut off.")


def main() -> int:
    """Show each data set's terms and fetch it. Return the exit status: 1 if any failed."""
    failed = []
    for name in _names():
        try:
            if is_available(name):
                print(_terms(name), flush=True)
            else:
                fetch(name)
        except OSError as error:
            print(error, file=sys.stderr, flush=True)
            failed.append(name)
    if failed:
        print("\nThe chapters that need a missing data set are built without their figures.")
        print(f"Not fetched: {', '.join(failed)}.")
        return 1
    print(f"\nAll files are in {folder()}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
