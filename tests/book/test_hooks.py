import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from address import find_address, normalise
from bookhooks import jobs
from bookhooks.repository import binder_link
from bs4 import BeautifulSoup
from sphinx.errors import ConfigError

ROOT = Path(__file__).resolve().parents[2]
HEADER = "---\njupytext:\n  text_representation:\n    format_name: myst\n"
HEADER += "kernelspec:\n  name: python3\n  display_name: Python 3\n"


@pytest.mark.parametrize(
    ("remote", "address"),
    [
        ("git@github.com:owner/tembm.git\n", "https://github.com/owner/tembm"),
        ("https://github.com/owner/tembm.git/", "https://github.com/owner/tembm"),
        ("https://user:secret@gitlab.com/owner/tembm", "https://gitlab.com/owner/tembm"),
        ("ssh://git@git.example.org:2222/a/b/c.git", "https://git.example.org/a/b/c"),
        ("https://git.example.org:8443/a/b", "https://git.example.org:8443/a/b"),
        ("/srv/tembm.git", ""),
        ("file:///srv/tembm.git", ""),
        ("C:\\books\\tembm", ""),
        ("", ""),
    ],
)
def test_remotes_become_web_addresses(remote, address):
    assert normalise(remote) == address


@pytest.mark.parametrize(
    ("address", "spec"),
    [
        ("https://github.com/o/r", "gh/o/r"),
        ("https://gitlab.com/g/sub/r", "gl/g%2Fsub%2Fr"),
        ("https://example.org/o/r", "git/https%3A%2F%2Fexample.org%2Fo%2Fr"),
    ],
)
def test_binder_links(address, spec):
    assert (
        binder_link(address, "a.md") == f"https://mybinder.org/v2/{spec}/HEAD?urlpath=lab/tree/a.md"
    )


def test_address_comes_from_the_variable_then_the_remote(tmp_path, monkeypatch):
    monkeypatch.delenv("BOOK_REPO_URL", raising=False)
    subprocess.run(["git", "init", "-q"], cwd=tmp_path, check=True)
    assert find_address(tmp_path) == ""
    subprocess.run(["git", "remote", "add", "origin", "git@example.org:a/b.git"], cwd=tmp_path)
    assert find_address(tmp_path) == "https://example.org/a/b"
    monkeypatch.setenv("BOOK_REPO_URL", "https://example.org/c/d")
    assert find_address(tmp_path) == "https://example.org/c/d"
    monkeypatch.setenv("BOOK_REPO_URL", "c/d")
    with pytest.raises(ValueError, match="no web address"):
        find_address(tmp_path)


def test_chapters_run_side_by_side_on_linux_only(monkeypatch):
    monkeypatch.setattr(jobs, "cores", lambda: 16)
    monkeypatch.delenv("BOOK_JOBS", raising=False)
    assert [jobs.job_count(system) for system in ("linux", "darwin", "win32")] == [4, 1, 1]
    monkeypatch.setenv("BOOK_JOBS", "3")
    assert jobs.job_count("darwin") == 3
    monkeypatch.setenv("BOOK_JOBS", "0")
    with pytest.raises(ConfigError, match="whole number"):
        jobs.job_count()


def write_chapter(file, code, header=""):
    file.write_text(f"{HEADER}{header}---\n\n# A\n\n```{{code-cell}}\n{code}\n```\n")


def build(root, address):
    """Build the book in `root`; return the status, and the HTML of each chapter by its name."""
    start = "from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", start, "build", ".", "-W", "--keep-going"]
    env = {"PYTHONPATH": str(root), "TEMBM_DATA": str(root / "empty"), "BOOK_REPO_URL": address}
    done = subprocess.run(command, cwd=root, env=os.environ | env, capture_output=True)
    assert b"without encryption" not in done.stderr
    pages = (root / "_build/html/book/cases").glob("*.html")
    return {"status": done.returncode} | {page.stem: page.read_text("utf-8") for page in pages}


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    """Build a small book with the book's own settings and hooks, after each of four edits."""
    root = tmp_path_factory.mktemp("book")
    for folder in ("book/_ext", "book/_static", "book/_bib", "tembm"):
        shutil.copytree(ROOT / folder, root / folder)
    shutil.copy(ROOT / "_config.yml", root)
    others = ("cases/loads", "cases/lacks", "appendix/data")
    chapters = "".join(f"- file: book/{name}\n" for name in others)
    (root / "_toc.yml").write_text(f"format: jb-book\nroot: book/cases/a\nchapters:\n{chapters}")
    cases = root / "book/cases"
    cases.mkdir()
    (root / "book/appendix").mkdir()
    (root / "book/appendix/data.md").write_text("# Data\n")
    write_chapter(cases / "a.md", "import warnings; warnings.warn('careful')")
    write_chapter(cases / "loads.md", ":load: shared.py")
    write_chapter(cases / "lacks.md", "raise SystemError", header="downloads: [histones]\n")
    (cases / "shared.py").write_text("print(111 * 111)\n")

    found = {"root": root, "first": build(root, "https://git.example.org/owner/name")}
    (cases / "shared.py").write_text("print(111 * 222)\n")
    found["loaded file changed"] = build(root, "https://git.example.org/owner/name")
    write_chapter(cases / "a.md", "import tembm; print(tembm.__doc__)")
    found["mended"] = build(root, "")
    with open(root / "tembm/__init__.py", "a", encoding="utf-8") as package:
        package.write("__doc__ = 'A changed package.'\n")
    found["package changed"] = build(root, "git@github.com:owner/name.git")
    return found


@pytest.mark.slow
def test_a_warning_fails_every_build_until_it_is_mended(builds):
    assert builds["first"]["status"] != 0
    assert builds["loaded file changed"]["status"] != 0
    assert builds["mended"]["status"] == 0


@pytest.mark.slow
def test_outputs_follow_a_loaded_file(builds):
    assert "12321" in builds["first"]["loads"]
    assert "24642" in builds["loaded file changed"]["loads"]


@pytest.mark.slow
def test_outputs_follow_the_package_and_buttons_follow_the_address(builds):
    assert "mybinder.org" not in builds["mended"]["a"]
    assert builds["package changed"]["status"] == 0
    html = builds["package changed"]["a"]
    assert "A changed package." in html
    assert "mybinder.org/v2/gh/owner/name/HEAD?urlpath=lab/tree/notebooks/cases/a.ipynb" in html
    download = builds["root"] / "_build/html/_sources/book/cases/a.ipynb"
    assert "git+https://github.com/owner/name" in download.read_text("utf-8")
    assert 'href="https://github.com/owner/name"' in html


@pytest.mark.slow
def test_chapter_without_its_downloads_is_left_under_a_notice(builds):
    assert builds["mended"]["status"] == 0
    html = builds["first"]["lacks"]
    assert "its data were not downloaded" in html
    assert "make data" in BeautifulSoup(html, "html.parser").get_text()
    assert "mybinder.org/v2/git/" in html
