"""Split MyST into directives, fenced code and the prose between them."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

FENCED = re.compile(
    r"^(?P<indent> *)(?P<fence>(?P<mark>[`:~])(?P=mark){2,}+)(?P<info>[^\n]*)\n"
    r"(?P<content>.*?)^ *(?P=fence)(?P=mark)* *$",
    re.MULTILINE | re.DOTALL,
)
OPTION = re.compile(r":(?P<key>[\w-]+):(?P<value>(?: .*)?(?:\n +\S.*)*)(?:\n|$)")


@dataclass
class Prose:
    """Markdown that may hold roles, links and formulas."""

    text: str


@dataclass
class Code:
    """A fenced example with its fences, in which nothing is markup."""

    text: str


@dataclass
class Directive:
    """A fence such as ``{exercise} A forecast``, with its options and body."""

    name: str
    argument: str
    options: dict[str, Any]
    body: str
    indent: str = ""


Block = Prose | Code | Directive


def split_front_matter(text: str) -> tuple[dict[str, Any], str]:
    """Return the YAML between two lines of dashes at the top of `text`, and the rest."""
    if not text.startswith("---\n"):
        return {}, text
    header, body = text[4:].split("\n---\n", 1)
    return yaml.safe_load(header), body


def split_options(content: str) -> tuple[dict[str, Any], str]:
    """Return a directive's options, written as YAML or as ``:key: value``, and its body."""
    options, body = split_front_matter(content)
    while option := OPTION.match(body):
        options[option["key"]] = " ".join(option["value"].split())
        body = body[option.end() :]
    return options, body.strip("\n")


def split(text: str) -> Iterator[Block]:
    """Yield the outermost blocks of `text`."""
    done = 0
    for fenced in FENCED.finditer(text):
        yield Prose(text[done : fenced.start()])
        done = fenced.end()
        if head := re.fullmatch(r"\{([\w:-]+)\}(.*)", fenced["info"].strip()):
            options, body = split_options(textwrap.dedent(fenced["content"]))
            yield Directive(head[1], head[2].strip(), options, body, fenced["indent"])
        else:
            yield Code(fenced[0])
    yield Prose(text[done:])


def walk(text: str) -> Iterator[Block]:
    """Yield every block in the order of reading, those inside directives too."""
    for block in split(text):
        yield block
        if isinstance(block, Directive) and block.name not in ("code-cell", "eval-rst"):
            yield from walk(block.body)


def tags(cell: Directive) -> list[str]:
    """Return the tags of a code cell."""
    given = cell.options.get("tags", [])
    return yaml.safe_load(given) if isinstance(given, str) else given


def figure_of(cell: Directive) -> dict[str, str]:
    """Return the name and caption of the figure that a code cell draws, if it has them."""
    return cell.options.get("mystnb", {}).get("figure", {})
