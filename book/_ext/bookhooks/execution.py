"""Decide which chapters run, in what kind of kernel, and when their outputs are stale."""

import logging
import os
from functools import partial
from pathlib import Path
from typing import Any

import yaml
import zmq
from jupyter_cache.executors.utils import single_nb_execution
from livebook.blocks import split_front_matter
from livebook.contents import LOAD
from myst_nb.core.execute import direct
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from traitlets.config import Config

import tembm

NOTICE = """
```{{admonition}} This page shows no results: its data were not downloaded
:class: warning

This chapter reads data that we may not redistribute ({loaders}), and they were absent when the site
was built. Its code was not run, so the figures that the text describes are missing. To get them,
run `make data` and then `make book`, or open the chapter as a notebook, which downloads the files
on first use. [Data and credits](../appendix/data.md) gives the terms.
```
"""


def absent_downloads(header: dict[str, Any]) -> list[str]:
    """List the loaders that a chapter needs and whose files are not on this machine."""
    if "downloads" not in header:
        return []
    from tembm.data.downloads import is_available

    return [name for name in header["downloads"] if not is_available(name)]


def without_execution(header: dict[str, Any], body: str, absent: list[str]) -> str:
    """Return the chapter with execution off and a notice under its title."""
    # No kernel will name the language, which the highlighter needs.
    header = {**header, "mystnb": {"execution_mode": "off"}, "language_info": {"name": "python"}}
    title, rest = body.lstrip().split("\n", 1)
    notice = NOTICE.format(loaders=", ".join(f"`{name}`" for name in absent))
    return f"---\n{yaml.safe_dump(header)}---\n{title}\n{notice}{rest}"


class RereadOnWarning(logging.Handler):
    """Keep a chapter that failed from passing the next build merely because it is unchanged."""

    def __init__(self, app: Sphinx) -> None:
        super().__init__(logging.WARNING)
        self.app = app

    def emit(self, record: logging.LogRecord) -> None:
        if "docname" in self.app.env.temp_data:
            self.app.env.note_reread()


def prepare_source(app: Sphinx, docname: str, source: list[str]) -> None:
    # Here and not at set-up, because Sphinx replaces the handlers while it reads.
    logger = logging.getLogger("sphinx")
    if not any(isinstance(handler, RereadOnWarning) for handler in logger.handlers):
        logger.addHandler(RereadOnWarning(app))
    header, body = split_front_matter(source[0])
    if "kernelspec" not in header:
        return
    for path in Path(tembm.__file__).parent.rglob("*"):
        if path.is_file() and "__pycache__" not in path.parts:
            app.env.note_dependency(str(path))
    for name in LOAD.findall(body):
        app.env.note_dependency(str(Path(app.env.doc2path(docname)).parent / name))
    if absent := absent_downloads(header):
        source[0] = without_execution(header, body, absent)
        # The files may be there next time.
        app.env.note_reread()
        print(f"Not running {docname}: `make data` fetches what it needs.", flush=True)
    else:
        print(f"Running {docname}", flush=True)


def encrypt_kernels() -> None:
    """Give each kernel a key, or it warns that others on this machine could read its traffic."""
    # MyST-NB has no setting for this, but the function that it calls passes options on.
    if zmq.has("curve"):
        config = Config({"KernelManager": {"transport_encryption": "auto"}})
        direct.single_nb_execution = partial(single_nb_execution, config=config)


def rewrite_all(_app: Sphinx, env: BuildEnvironment) -> set[str]:
    # Broken references are only found while a page is written, so write them all each time.
    return env.found_docs


def connect(app: Sphinx) -> None:
    # Kernels inherit this: sliders become frames, and nothing downloads or shows progress.
    os.environ["TEMBM_BOOK_BUILD"] = "1"
    # A backend chosen for scripts would leave the chapters without figures.
    os.environ.pop("MPLBACKEND", None)
    encrypt_kernels()
    app.connect("source-read", prepare_source)
    app.connect("env-updated", rewrite_all)
