"""Spell out the roles, links and equation labels of MyST prose."""

import posixpath
import re
from dataclasses import dataclass, field

from livebook.contents import Page
from livebook.labels import Target
from livebook.works import Work

# Code spans are matched too, so that markup inside one is left alone.
MARKUP = re.compile(
    r"\{(?P<role>[\w:-]+)\}`(?P<content>[^`]+)`"
    r"|(?P<ticks>`+).+?(?P=ticks)"
    r"|\$\$(?P<tex>.+?)\$\$(?: *\((?P<label>[\w:-]+)\))?"
    r"|\[(?P<text>[^\[\]]*)\]\((?P<address>[\w./#-]+)\)",
    re.DOTALL,
)
ANCHOR = re.compile(r"^\([\w:-]+\)=\n", re.MULTILINE)
DEFINITION = re.compile(r"^(?P<term>\S.*)\n: +", re.MULTILINE)
SITE_DOWNLOAD = re.compile(r'<a href="[^":]+" download>(?P<text>[^<]+)</a>')
CODE_ROLES = ("func", "class", "mod")


@dataclass
class Speller:
    """Rewrites the prose of one page, and notes the works that it cites.

    With `linked`, a reference to another page is a link to the notebook beside this one.
    """

    docname: str
    pages: dict[str, Page]
    targets: dict[str, Target]
    works: dict[str, Work]
    linked: bool
    repository: str  # its address, or ""
    cited: set[Work] = field(default_factory=set)

    def spell(self, text: str) -> str:
        """Return `text` as ordinary Markdown."""
        text = MARKUP.sub(self._markup, ANCHOR.sub("", text))
        text = DEFINITION.sub(r"**\g<term>**: ", text)
        return SITE_DOWNLOAD.sub(r"\g<text> from this page of the book's site.", text)

    def name(self, label: str, default: str) -> str:
        """Return what the site calls `label`, such as "Exercise 3.2"."""
        return self.targets[label].name if label in self.targets else default

    def formula(self, tex: str, label: str) -> str:
        """Return a displayed formula, with the number that it has on the site."""
        tag = f" \\tag{{{self.targets[label].number}}}" if label in self.targets else ""
        # The star keeps jupyterlab-myst from adding a number of its own.
        return f"$$\\begin{{equation*}}\n{tex.strip()}{tag}\n\\end{{equation*}}$$"

    def _markup(self, found: re.Match[str]) -> str:
        if found["tex"]:
            return self.formula(found["tex"], found["label"])
        if found["role"]:
            return self._role(found["role"], found["content"])
        if found["address"]:
            path = found["address"].partition("#")[0]
            if path.endswith(".md"):
                return self._page(found["text"], path.removesuffix(".md"))
            if path.endswith(".py") and not self.linked:
                return self._code(found["text"], path)
            if not path or path in self.targets:
                return self._reference(found["text"], found["address"].removeprefix("#"))
        return found[0]

    def _role(self, role: str, content: str) -> str:
        if role in ("cite:t", "cite:p"):
            return self._citation(role, content)
        text, target = "", content
        if both := re.fullmatch(r"(.*?)\s*<([^<>]+)>", content, re.DOTALL):
            text, target = both.groups()
        if role in ("eq", "ref", "numref"):
            return self._reference(text, target)
        if role == "term":
            glossaries = [name for name, page in self.pages.items() if "{glossary}" in page.body]
            return self._link(text or target, glossaries[0] if glossaries else self.docname)
        if role in CODE_ROLES:
            shown = target.rpartition(".")[2] if target.startswith("~") else target
            return f"`{text or shown}`"
        raise ValueError(
            f"{self.docname} uses the role {{{role}}}, which notebooks cannot show; "
            "use another, or add it to livebook/inline.py."
        )

    def _citation(self, role: str, keys: str) -> str:
        # Sphinx reports a key that is in no BibTeX file.
        names = [key.strip().lower() for key in keys.split(",")]
        works = [self.works[name] for name in names if name in self.works]
        self.cited.update(works)
        if role == "cite:t":
            return "; ".join(f"{work.authors} ({work.year})" for work in works)
        return "(" + "; ".join(f"{work.authors}, {work.year}" for work in works) + ")"

    def _reference(self, text: str, label: str) -> str:
        if (target := self.targets.get(label)) is None:
            return text or label
        return self._link(text or target.name, target.docname)

    def _from_top(self, path: str) -> str:
        return posixpath.normpath(posixpath.join(posixpath.dirname(self.docname), path))

    def _code(self, text: str, path: str) -> str:
        # Other hosts spell the address of a file in their own ways.
        if self.repository.startswith(("https://github.com/", "https://gitlab.com/")):
            return f"[{text}]({self.repository}/blob/HEAD/{self._from_top(path)})"
        return text

    def _page(self, text: str, path: str) -> str:
        docname = self._from_top(path)
        if docname not in self.pages:
            return text or path
        text = text or self.pages[docname].title
        return self._link(text, docname) if self.linked else f"*{text}*"

    def _link(self, text: str, docname: str) -> str:
        if not self.linked or docname == self.docname:
            return text
        return f"[{text}]({posixpath.relpath(docname, posixpath.dirname(self.docname))}.ipynb)"
