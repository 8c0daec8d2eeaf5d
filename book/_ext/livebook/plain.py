"""Rewrite MyST's directives as the plain Markdown that every notebook viewer can show."""

import inspect
import pydoc
import re
import textwrap

from livebook.blocks import Block, Code, Directive, Prose, split
from livebook.inline import Speller
from livebook.labels import label_of

FORMULA = re.compile(r"(?<!\\)(\$\$?).+?(?<!\\)\1", re.DOTALL)
AUTODOC = re.compile(r"^\.\. auto\w+:: *([\w.]+)", re.MULTILINE)


def to_plain(text: str, speller: Speller) -> str:
    """Return `text` without directives, roles or labels."""
    return "".join(plain_block(block, speller) for block in split(text)).strip()


def plain_block(block: Block, speller: Speller) -> str:
    """Return one block as ordinary Markdown."""
    if isinstance(block, Code):
        return block.text
    if isinstance(block, Prose):
        return speller.spell(block.text)
    return textwrap.indent(_directive(block, speller), block.indent)


def heading(directive: Directive, speller: Speller) -> str:
    """Return the title of a box, such as "Theorem 2.1 (The covariance)"."""
    title = speller.spell(directive.argument)
    if directive.name == "admonition":
        return title
    if directive.name.startswith("solution"):
        return f"Solution to {speller.name(directive.argument, 'the exercise')}"
    kind = directive.name.removeprefix("prf:").capitalize()
    name = speller.name(label_of(directive), kind)
    if name == directive.argument:
        name = kind
    return f"{name} ({title})" if title else name


def _directive(directive: Directive, speller: Speller) -> str:
    name = directive.name
    if name == "eval-rst":
        return "\n\n".join(_summary(path) for path in AUTODOC.findall(directive.body))
    if name == "bibliography":
        return "\n\n".join(sorted(work.entry for work in speller.works.values()))
    if name == "glossary":
        return _glossary(directive.body, speller)
    body = to_plain(directive.body, speller)
    if name == "div":
        return body
    return _quote(f"**{heading(directive, speller)}**\n\n{body}")


def _quote(text: str) -> str:
    # Most viewers take out the formulas first, and would read a ">" inside one as mathematics.
    text = FORMULA.sub(lambda formula: " ".join(formula[0].split()), text)
    return "\n".join(f"> {line}".rstrip() for line in text.strip().splitlines())


def _glossary(body: str, speller: Speller) -> str:
    """Set each term in bold before its definition. Terms stand at the margin, one a line."""
    entries = []
    for terms, definition in re.findall(r"((?:^\S.*\n)+)((?:^(?: .*)?\n)*)", f"{body}\n", re.M):
        meaning = to_plain(textwrap.dedent(definition), speller)
        entries.append(f"**{speller.spell(', '.join(terms.splitlines()))}.** {meaning}")
    return "\n\n".join(entries)


def _summary(path: str) -> str:
    """Describe an object of the package by the first line of its docstring."""
    first_line = (inspect.getdoc(pydoc.locate(path)) or "").partition("\n")[0]
    return f"**`{path}`**: {first_line} For more, run `help({path})`."
