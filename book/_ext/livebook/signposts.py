"""Tell the reader where a chapter stands: its reading time, its code and the core route.

The signposts are Markdown, added to a page's source for the site and the notebooks alike.
"""

import posixpath
import re

from livebook.blocks import Directive, Prose, figure_of, split, tags
from livebook.contents import Page

# A guess at a first, careful reading; nobody was timed.
WORDS_A_MINUTE = 150
MINUTES_AN_EQUATION = 1.0
MINUTES_A_CELL = 1.0  # a figure, or code that is shown

OPTIONAL_SECTION = re.compile(r"^## [^\n]*\(optional\)$.*?(?=^## |\Z)", re.MULTILINE | re.DOTALL)
EQUATION = re.compile(r"\$\$.*?\$\$", re.DOTALL)
CHAPTER_ROW = re.compile(
    r"^(?P<name>\| [^|\[]*\[[^\]]+\]\((?P<path>[\w/-]+)\.md\))(?P<rest>.*\|)$", re.MULTILINE
)


def reading_minutes(page: Page) -> int:
    """Estimate the time to read a chapter, without its exercises or anything optional."""
    minutes = 0.0
    for block in split(OPTIONAL_SECTION.sub("", page.body.partition("\n## Exercises")[0])):
        if isinstance(block, Directive) and block.name == "code-cell":
            minutes += MINUTES_A_CELL * bool(figure_of(block) or not tags(block))
        elif isinstance(block, Prose) or "dropdown" not in getattr(block, "options", {}).values():
            text = block.body if isinstance(block, Directive) else block.text
            prose, equations = EQUATION.subn("", text)
            minutes += len(prose.split()) / WORDS_A_MINUTE + MINUTES_AN_EQUATION * equations
    return max(5, 5 * round(minutes / 5))


def relative(page: Page, path: str) -> str:
    """Return the way from a page to a file, which is named from the top of the repository."""
    return posixpath.relpath(path, posixpath.dirname(page.docname))


def opening(page: Page, route: list[Page]) -> str:
    """Return the line under a chapter's title."""
    parts = [f"About {reading_minutes(page)} minutes"]
    if page in route:
        parts.insert(0, f"★ Core route, step {route.index(page) + 1} of {len(route)}")
    if files := page.header.get("code"):
        parts.append("Code: " + ", ".join(f"[`{file}`]({relative(page, file)})" for file in files))
    return " · ".join(parts)


def closing(page: Page, route: list[Page]) -> str:
    """Return the line that ends a chapter, and names the next step of the route."""
    ahead = [step for step in route if (step.number or 0) > (page.number or 0)]
    if not ahead:
        return "★ **The core route ends here.**" if page in route else ""
    step = ahead[0]
    lead = "Next on the core route" if page in route else "The core route goes on with"
    link = f"[{step.title}]({relative(page, step.docname)}.md)"
    return f"★ **{lead}:** chapter {step.number}, {link}, about {reading_minutes(step)} minutes."


def mark_chapter_tables(page: Page, pages: list[Page]) -> str:
    """Add the star and a last column of minutes to each table row that starts with a chapter."""
    chapters = {relative(page, other.docname): other for other in pages if other.number}

    def mark(row: re.Match[str]) -> str:
        if (chapter := chapters.get(row["path"])) is None:
            return row[0]
        star = "\N{NO-BREAK SPACE}★" if chapter.core else ""
        return f"{row['name']}{star}{row['rest']} {reading_minutes(chapter)} |"

    return CHAPTER_ROW.sub(mark, page.body)


def with_signposts(page: Page, pages: list[Page]) -> str:
    """Return the body of a page with its signposts. The first of `pages` is the front page."""
    if page is pages[0]:
        return mark_chapter_tables(page, pages)
    if not (page.number and page.runs):
        return page.body
    route = [other for other in pages if other.core]

    def box(line: str) -> str:
        return f"\n```{{div}} signpost\n{line}\n```\n" if line else ""

    title = f"# {page.title}\n"
    body = page.body.replace(title, title + box(opening(page, route)), 1)
    return body + box(closing(page, route))
