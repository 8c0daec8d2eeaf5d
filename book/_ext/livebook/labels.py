"""Number the equations, figures, exercises and theorems as Sphinx does, from the sources alone.

A test holds these numbers equal to those of the built site.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from livebook.blocks import Block, Directive, Prose, figure_of, tags, walk
from livebook.contents import Page

EQUATION_LABEL = re.compile(r"\$\$ *\((?P<label>[\w:-]+)\) *$", re.MULTILINE)
SECTION_LABEL = re.compile(r"^\((?P<label>[\w:-]+)\)=\n+#+ (?P<title>.+)", re.MULTILINE)


class Target(NamedTuple):
    """What a label points to: its name in a sentence, its bare number, and its page."""

    name: str
    number: str
    docname: str


def numbered_items(block: Block) -> Iterator[tuple[str, str]]:
    """Yield the kind and the label, which may be empty, of whatever in `block` gets a number."""
    if isinstance(block, Prose):
        for equation in EQUATION_LABEL.finditer(block.text):
            yield "equation", equation["label"]
    if not isinstance(block, Directive):
        return
    label = label_of(block)
    if block.name == "code-cell":
        if "caption" in figure_of(block) and "remove-cell" not in tags(block):
            yield "Fig.", figure_of(block).get("name", "")
    elif block.name == "exercise":
        yield "Exercise", label
    elif block.name.startswith("prf:") and block.name != "prf:proof":
        yield block.name.removeprefix("prf:").capitalize(), label


def label_of(directive: Directive) -> str:
    """Return the label by which the text refers to a directive, or ""."""
    return directive.options.get("label", "")


def find_targets(pages: list[Page]) -> dict[str, Target]:
    """Return every label of the book."""
    targets = {}
    # Each chapter counts for itself, and the pages without a number count together.
    counts: Counter[tuple[int | None, str]] = Counter()
    for page in pages:
        for section in SECTION_LABEL.finditer(page.body):
            targets[section["label"]] = Target(section["title"], "", page.docname)
        prefix = f"{page.number}." if page.number else ""
        for block in walk(page.body):
            if isinstance(block, Directive) and label_of(block):
                targets[label_of(block)] = Target(block.argument, "", page.docname)
            for kind, label in numbered_items(block):
                counts[page.number, kind] += 1
                number = f"{prefix}{counts[page.number, kind]}"
                name = f"({number})" if kind == "equation" else f"{kind} {number}"
                if label:
                    targets[label] = Target(name, number, page.docname)
    return targets
