"""The book's pages, in the order of _toc.yml."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from livebook.blocks import split_front_matter

ROOT = Path(__file__).resolve().parents[3]
LOAD = re.compile(r"^:load: (.+)\n(?=```$)", re.MULTILINE)  # a code cell's last option


@dataclass
class Page:
    """One Markdown file of the book. Chapters have a number; Welcome and the appendix have none."""

    docname: str
    part: str
    number: int | None
    header: dict[str, Any]
    body: str
    core: bool  # whether it is on the core route

    @property
    def title(self) -> str:
        heading = re.search(r"^# (.+)", self.body, re.MULTILINE)
        return heading[1] if heading else self.docname

    @property
    def runs(self) -> bool:
        """Whether the page has code to run."""
        return "kernelspec" in self.header


def with_loaded_code(body: str, folder: Path) -> str:
    """Put each file that a cell loads into that cell, since a notebook must stand alone."""
    return LOAD.sub(lambda option: "\n" + (folder / option[1]).read_text("utf-8"), body)


def read_pages(root: Path = ROOT, toc_file: str | Path = "_toc.yml") -> list[Page]:
    """Read every page that the table of contents lists."""
    toc = yaml.safe_load((root / toc_file).read_text("utf-8"))
    route = toc.get("meta", {}).get("core_route", [])

    def read(docname: str, part: str, number: int | None) -> Page:
        header, body = split_front_matter((root / f"{docname}.md").read_text("utf-8"))
        return Page(docname, part, number, header, body, docname in route)

    pages = [read(toc["root"], "", None)]
    count = 0
    # A book without parts, such as a preview, lists its chapters at the top.
    for part in toc.get("parts", [toc]):
        for entry in part.get("chapters", []):
            number = None
            if part.get("numbered"):
                count += 1
                number = count
            pages.append(read(entry["file"], part.get("caption", ""), number))
    return pages


def live_file(docname: str) -> str:
    """Return where a page's live notebook lies, from the top of the repository."""
    return f"notebooks/{docname.removeprefix('book/')}.ipynb"
