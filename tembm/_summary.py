"""A result in words: as text, and as HTML for notebooks and the site."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

CELL_STYLE = "text-align: left; padding: 0.2em 0.8em 0.2em 0; vertical-align: top"
WARNING_STYLE = "border-left: 0.25em solid #E69F00; padding-left: 0.6em"
DETAILS = "Settings and limits"


class Summary(NamedTuple):
    """The answer, its size and any warning, and last the details. All of it is plain text."""

    headline: str
    paragraphs: Sequence[str] = ()
    table: Sequence[Sequence[str]] = ()  # the first row is the header
    warnings: Sequence[str] = ()
    details: Sequence[str] = ()

    def text(self) -> str:
        """Lay it out for a terminal."""
        widths = [max(map(len, column)) for column in zip(*self.table, strict=True)]
        rows = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in self.table]
        notes = [f"Warning: {text}" for text in self.warnings]
        if self.details:
            notes += [f"{DETAILS}:", *(f"- {text}" for text in self.details)]
        return "\n".join(
            [*map(_wrap, [self.headline, *self.paragraphs]), *rows, *map(_wrap, notes)]
        )

    def html(self) -> str:
        """Lay it out for a page, with every text escaped and the details folded."""
        parts = [f"<p><strong>{escape(self.headline)}</strong></p>"]
        parts += [f"<p>{escape(text)}</p>" for text in self.paragraphs]
        if self.table:
            header, *rows = self.table
            body = "".join(_row("td", row) for row in rows)
            parts.append(f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>")
        for text in self.warnings:
            parts.append(f'<p style="{WARNING_STYLE}"><strong>Warning.</strong> {escape(text)}</p>')
        if self.details:
            items = "".join(f"<li>{escape(text)}</li>" for text in self.details)
            parts.append(f"<details><summary>{DETAILS}</summary><ul>{items}</ul></details>")
        # The two further classes keep MathJax from reading a user's dollar signs as a formula.
        return f'<div class="tembm-summary tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class SummaryDisplay(ABC):
    """A result that prints, and shows in a notebook, as its summary."""

    @abstractmethod
    def _summary(self) -> Summary: ...

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def pvalue_in_words(pvalue: float) -> str:
    """Write a p-value, without pretending to know a tiny one."""
    return f"p = {pvalue:.2g}" if pvalue >= 0.001 else "p < 0.001"


def _wrap(text: str) -> str:
    return textwrap.fill(text, 76, subsequent_indent="  ")


def _row(tag: str, cells: Sequence[str]) -> str:
    content = "".join(f'<{tag} style="{CELL_STYLE}">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{content}</tr>"
