"""Give the build's kernels the site's version of `tembm.explore`."""

import os
from pathlib import Path

from sphinx.application import Sphinx

from bookhooks.notebooks import is_chapter

KERNEL_CODE = Path(__file__).resolve().parents[1] / "sitekernel"


def note_dependencies(app: Sphinx, _doctree: object) -> None:
    if is_chapter(app, app.env.docname):
        for path in KERNEL_CODE.glob("*.py"):
            app.env.note_dependency(str(path))


def connect(app: Sphinx) -> None:
    os.environ["PYTHONSTARTUP"] = str(KERNEL_CODE / "startup.py")
    # Late, so that Sphinx has collected the page's header.
    app.connect("doctree-read", note_dependencies, priority=900)
