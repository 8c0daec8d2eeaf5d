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


@pytest.fixture
def small_book(tmp_path):
    """Return a function that builds one chapter with the book's own settings and hooks."""
    for folder in ("book/_ext", "book/_static", "book/_bib", "tembm"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "_config.yml", tmp_path)
    (tmp_path / "_toc.yml").write_text(
        "format: jb-book\nroot: book/cases/a\nchapters:\n- file: book/appendix/data\n"
    )
    for folder in ("cases", "appendix"):
        (tmp_path / "book" / folder).mkdir()
    (tmp_path / "book/appendix/data.md").write_text("# Data\n")
    chapter = tmp_path / "book/cases/a.md"

    def build(code=None, header="", **variables):
        if code:
            chapter.write_text(f"{HEADER}{header}---\n\n# A\n\n```{{code-cell}}\n{code}\n```\n")
        start = "from jupyter_book.cli.main import main; main()"
        command = [sys.executable, "-c", start, "build", ".", "-W", "--keep-going"]
        env = {**os.environ, "PYTHONPATH": str(tmp_path), **variables}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True)
        assert b"without encryption" not in done.stderr
        return done.returncode, (tmp_path / "_build/html/book/cases/a.html").read_text("utf-8")

    return build


@pytest.mark.slow
def test_a_warning_fails_every_build_until_it_is_mended(small_book):
    assert small_book("import warnings; warnings.warn('careful')")[0] != 0
    assert small_book()[0] != 0
    assert small_book("1 + 1")[0] == 0


@pytest.mark.slow
def test_outputs_follow_a_loaded_file(small_book, tmp_path):
    shared = tmp_path / "book/cases/shared.py"
    shared.write_text("print(111 * 111)\n")
    assert "12321" in small_book(":load: shared.py")[1]
    shared.write_text("print(111 * 222)\n")
    assert "24642" in small_book()[1]


@pytest.mark.slow
def test_outputs_follow_the_package_and_buttons_follow_the_address(small_book, tmp_path):
    status, html = small_book("import tembm; print(tembm.__doc__)", BOOK_REPO_URL="")
    assert status == 0
    assert "mybinder.org" not in html
    with open(tmp_path / "tembm/__init__.py", "a", encoding="utf-8") as package:
        package.write("__doc__ = 'A changed package.'\n")
    status, html = small_book(BOOK_REPO_URL="git@github.com:owner/name.git")
    assert status == 0
    assert "A changed package." in html
    assert "mybinder.org/v2/gh/owner/name/HEAD?urlpath=lab/tree/notebooks/cases/a.ipynb" in html
    download = tmp_path / "_build/html/_sources/book/cases/a.ipynb"
    assert "git+https://github.com/owner/name" in download.read_text("utf-8")
    assert 'href="https://github.com/owner/name"' in html


@pytest.mark.slow
def test_chapter_without_its_downloads_is_left_under_a_notice(small_book, tmp_path):
    status, html = small_book(
        "raise SystemError",
        header="downloads: [histones]\n",
        TEMBM_DATA=str(tmp_path / "empty"),
        BOOK_REPO_URL="https://git.example.org/owner/name",
    )
    assert status == 0
    assert "its data were not downloaded" in html
    assert "make data" in BeautifulSoup(html, "html.parser").get_text()
    assert "mybinder.org/v2/git/" in html
