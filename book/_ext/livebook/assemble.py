"""Put a page's cells together: no checks, captions spelled out, plots and solutions folded."""

import re
from dataclasses import dataclass
from pathlib import Path

import nbformat
from address import find_address, install_note
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from livebook.blocks import Directive, Prose, figure_of, split, tags
from livebook.contents import Page, with_loaded_code
from livebook.inline import Speller
from livebook.labels import find_targets
from livebook.plain import heading, plain_block, to_plain
from livebook.signposts import with_signposts
from livebook.works import read_works

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
BEFORE_HEADING = re.compile(r"^(?=#+ )", re.MULTILINE)
FOLDING_TAGS = {"hide-input", "remove-input"}
LEFT_OUT_TAGS = {"remove-cell", "site-only"}
# JupyterLab shows the first line of a folded cell.
FOLDED = "# Click here to read or change this cell's code.\n"
COLLAPSED = "jp-MarkdownHeadingCollapsed"
EXERCISE_LEVEL, SOLUTION_LEVEL = "###", "####"


def make_notebooks(root: Path, pages: list[Page], *, linked: bool) -> dict[str, NotebookNode]:
    """Return a notebook for each page, by its docname.

    With `linked`, the notebooks link to each other, and must be kept together in folders like
    those of the pages. Without it each stands alone, and begins with how to install the package.
    """
    by_name = {page.docname: page for page in pages}
    targets, works = find_targets(pages), read_works(root)
    address = find_address(root)
    note = install_note(address)
    notebooks = {}
    for page in pages:
        cells = Cells(Speller(page.docname, by_name, targets, works, linked, address), [])
        if not linked:
            cells.add_text(note)
        body = with_loaded_code(with_signposts(page, pages), (root / page.docname).parent)
        cells.add_page(page, body)
        if cited := sorted(work.entry for work in cells.speller.cited):
            cells.add_text("## Works cited")
            cells.add_text("\n\n".join(cited))
        if linked and page.runs:
            cells.add_text("## Running this notebook elsewhere")
            cells.add_text(note)
        notebooks[page.docname] = cells.to_notebook()
    return notebooks


def has_own_cells(directive: Directive) -> bool:
    """Tell whether a directive is code, an exercise, a solution or folded prose."""
    kinds = ("code-cell", "exercise", "solution")
    return directive.name.startswith(kinds) or "dropdown" in directive.options.get("class", "")


@dataclass
class Cells:
    """The cells of one notebook, as they are gathered."""

    speller: Speller
    cells: list[NotebookNode]
    after_solution: bool = False

    def add_page(self, page: Page, body: str) -> None:
        if page.number:
            body = body.replace(f"# {page.title}\n", f"# {page.number}. {page.title}\n", 1)
        text = ""
        for block in split(body):
            if isinstance(block, Directive) and has_own_cells(block):
                self.add_text(text)
                self.add_directive(block)
                text = ""
            elif isinstance(block, Prose):
                # Each heading begins a cell, since a notebook folds its sections by cell.
                rest, *sections = BEFORE_HEADING.split(self.speller.spell(block.text))
                text += rest
                for section in sections:
                    self.add_text(text)
                    text = section
            else:
                text += plain_block(block, self.speller)
        self.add_text(text)

    def add_directive(self, directive: Directive) -> None:
        if directive.name == "code-cell":
            self.add_code(directive)
        elif directive.name == "solution-end":
            self.after_solution = True
        elif directive.name == "exercise":
            task = to_plain(directive.body, self.speller)
            self.add_text(f"{EXERCISE_LEVEL} {heading(directive, self.speller)}\n\n{task}")
            self.add(new_code_cell(""))  # for the reader's answer
        elif directive.name == "solution-start":
            self.add_text(f"{SOLUTION_LEVEL} {heading(directive, self.speller)}")
            self.cells[-1].metadata[COLLAPSED] = True
        else:
            body = to_plain(directive.body, self.speller)
            self.add_text(f"{heading(directive, self.speller)}\n\n{body}")
            self.cells[-1].metadata.jupyter = {"source_hidden": True}

    def add_code(self, directive: Directive) -> None:
        if LEFT_OUT_TAGS.intersection(tags(directive)):
            return
        cell = new_code_cell(directive.body)
        if FOLDING_TAGS.intersection(tags(directive)):
            cell.metadata.jupyter = {"source_hidden": True}
            cell.metadata.cellView = "form"  # Colab's word for the same
            cell.source = FOLDED + cell.source
        self.add(cell)
        if caption := figure_of(directive).get("caption"):
            name = self.speller.name(figure_of(directive).get("name", ""), "Figure")
            self.add_text(f"**{name}.** {self.speller.spell(caption)}")

    def add_text(self, text: str) -> None:
        if text.strip():
            self.add(new_markdown_cell(text.strip()))

    def add(self, cell: NotebookNode) -> None:
        # A fold reaches to the next heading, and must not take in what follows the solution.
        is_heading = cell.cell_type == "markdown" and re.match(r"#{1,4} ", cell.source)
        if self.after_solution and not is_heading:
            self.cells.append(new_markdown_cell(f"{SOLUTION_LEVEL} After the exercise"))
        self.after_solution = False
        self.cells.append(cell)

    def to_notebook(self) -> NotebookNode:
        for number, cell in enumerate(self.cells):
            cell.id = f"cell-{number}"
        solutions = [cell for cell in self.cells if COLLAPSED in cell.metadata]
        for cell in solutions:
            cell.metadata.id = cell.id
        colab = {"collapsed_sections": [cell.id for cell in solutions]}
        notebook = new_notebook(cells=self.cells, metadata={"kernelspec": KERNEL, "colab": colab})
        nbformat.validate(notebook)
        return notebook
