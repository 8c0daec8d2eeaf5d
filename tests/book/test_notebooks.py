"""From MyST to notebooks, on a made-up book of three pages."""

import json
import textwrap

import nbformat
import pytest
from hypothesis import given
from hypothesis import strategies as st
from livebook.assemble import COLLAPSED, make_notebooks
from livebook.blocks import Prose, split
from livebook.contents import read_pages
from livebook.folder import update
from nbformat.v4 import new_code_cell, new_notebook

TOC = """
root: book/welcome
parts:
- {caption: Models, numbered: 1, chapters: [file: book/models/a]}
- {caption: Appendix, chapters: [file: book/appendix/words]}
"""
BIB = r"""
@article{one, author={M{\"u}ller, A. and van Dam, B.}, title={On {B}rownian steps},
  journal={Steps}, volume={3}, pages={1--9}, year={1999}, doi={10.1/x}}
@book{two, author={Li, A. and Wu, B. and Xi, C.}, title={Walks}, year={2001}}
"""
NUMBERED = "$$\\begin{equation*}\nx \\tag{1.1}\n\\end{equation*}$$"
WELCOME = """# Welcome

(sec-start)=
## Where to start

$$ y = 2 $$ (eq-far)

```{prf:theorem} Far away
:label: thm-far
True.
```
"""
WORDS = """# Words

```{glossary}
:sorted:

FBM
fractional Brownian motion
  Motion with one {term}`exponent`,
  as in {eq}`eq-far`.

exponent
  A number.
```
"""


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    """Return a function from the MyST of a chapter to the cells of its notebook."""
    monkeypatch.setenv("BOOK_REPO_URL", "https://example.org/owner/name")

    def convert(myst, linked=True, docname="book/models/a"):
        files = {
            "_toc.yml": TOC,
            "book/_bib/a.bib": BIB,
            "book/welcome.md": WELCOME,
            "book/appendix/words.md": WORDS,
            "book/models/a.md": f"# A\n\n{textwrap.dedent(myst)}\n",
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, "utf-8")
        return make_notebooks(tmp_path, read_pages(tmp_path), linked=linked)[docname].cells

    return convert


def test_a_loaded_file_is_written_into_its_cell(chapter, tmp_path):
    (tmp_path / "book/models").mkdir(parents=True)
    (tmp_path / "book/models/shared.py").write_text("x = 1\nprint(x)\n")
    shown = chapter("```{code-cell}\n:load: shared.py\n```")
    assert [cell.source for cell in shown if cell.cell_type == "code"] == ["x = 1\nprint(x)"]
    folded = chapter("```{code-cell}\n:tags: [hide-input]\n:load: shared.py\n```")[-1]
    assert folded.source.endswith("\nx = 1\nprint(x)")
    assert folded.metadata.jupyter.source_hidden


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("{eq}`eq-far`", "[(1)](../welcome.ipynb)"),
        ("{numref}`thm-far`", "[Theorem 1](../welcome.ipynb)"),
        ("{ref}`sec-start`", "[Where to start](../welcome.ipynb)"),
        ("[there](#sec-start)", "[there](../welcome.ipynb)"),
        ("[](../welcome.md)", "[Welcome](../welcome.ipynb)"),
        ("[two\nlines](../welcome.md#where-to-start)", "[two\nlines](../welcome.ipynb)"),
        ("{term}`exponents <exponent>`", "[exponents](../appendix/words.ipynb)"),
        ("{cite:t}`one`", "Müller and van Dam (1999)"),
        ("{cite:p}`one, two`", "(Müller and van Dam, 1999; Li et al., 2001)"),
        ("{func}`~tembm.fit` {class}`tembm.Fit`", "`fit` `tembm.Fit`"),
        ("$$\nx\n$$ (eq-a)\n\n{eq}`eq-a`", f"{NUMBERED}\n\n(1.1)"),
        ("Step\n: A move.", "**Step**: A move."),
        (
            ":::{note}\n$$\na\n= b\n$$\n:::",
            "> **Note**\n>\n> $$\\begin{equation*} a = b \\end{equation*}$$",
        ),
        ("```{prf:lemma} Small\n:label: a\nSo.\n```", "> **Lemma 1.1 (Small)**\n>\n> So."),
        ("````{tip}\n```{note}\nIn.\n```\n````", "> **Tip**\n>\n> > **Note**\n> >\n> > In."),
    ],
)
def test_myst_is_spelled_out(chapter, myst, plain):
    assert chapter(myst)[0].source == f"# 1. A\n\n{plain}"


@pytest.mark.parametrize(
    "markdown",
    [
        "`[a](b.md)` and [out](https://example.org/a.md)",
        "$[f](x)$ and $\\mathbb{E}[X](t)$",
        "```python\n# No heading: {eq}`eq-far`\n\n\nx = 1\n```",
    ],
)
def test_ordinary_markdown_is_left_alone(chapter, markdown):
    assert [cell.source for cell in chapter(markdown)] == [f"# 1. A\n\n{markdown}"]


@given(
    body=st.text(alphabet="ab `\n{}$#").filter(lambda text: "````" not in text),
    fence=st.sampled_from(["````", "`````", ":::"]),
)
def test_a_directive_keeps_its_body_whatever_shorter_fences_it_holds(body, fence):
    blocks = split(f"Before.\n{fence}{{note}} Title\n:class: tip\n\na{body}a\n{fence}\nAfter.")
    before, directive, after = blocks
    assert (before, after) == (Prose("Before.\n"), Prose("\nAfter."))
    assert (directive.argument, directive.options) == ("Title", {"class": "tip"})
    assert directive.body.split() == f"a{body}a".split()


def test_an_unknown_role_is_refused(chapter):
    with pytest.raises(ValueError, match="book/models/a uses the role {kbd}"):
        chapter("{kbd}`Enter`")


@pytest.mark.parametrize(
    ("linked", "address", "plain"),
    [
        (True, "https://github.com/o/r", "[code](../../tembm/a.py)"),
        (False, "https://github.com/o/r", "[code](https://github.com/o/r/blob/HEAD/tembm/a.py)"),
        (False, "https://example.org/o/r", "code"),
    ],
)
def test_links_to_the_code(chapter, monkeypatch, linked, address, plain):
    monkeypatch.setenv("BOOK_REPO_URL", address)
    assert chapter("[code](../../tembm/a.py)", linked)[-1].source == f"# 1. A\n\n{plain}"


def test_glossary_becomes_a_list_of_terms(chapter):
    assert chapter("", docname="book/appendix/words")[0].source == (
        "# Words\n\n**FBM, fractional Brownian motion.** Motion with one exponent,\n"
        "as in [(1)](../welcome.ipynb).\n\n**exponent.** A number."
    )


def test_checks_go_plots_fold_and_captions_show(chapter):
    _, shown, plot, caption = chapter("""
        ```{code-cell} ipython3
        x = 1
        ```

        ```{code-cell} ipython3
        :tags: [remove-cell]

        assert x == 1
        ```

        ```{code-cell} ipython3
        ---
        tags: [hide-input]
        mystnb:
          figure:
            name: fig-a
            caption: After {eq}`eq-far`.
        ---
        plot(x)
        ```""")
    assert (shown.source, shown.metadata) == ("x = 1", {})
    assert plot.source.endswith("\nplot(x)")
    assert plot.metadata.jupyter.source_hidden
    assert caption.source == "**Fig. 1.1.** After [(1)](../welcome.ipynb)."


def test_optional_prose_is_a_folded_cell(chapter):
    _, optional, after = chapter(
        "```{admonition} Optional: more\n:class: dropdown\nHard.\n```\nOn."
    )
    assert (optional.source, after.source) == ("Optional: more\n\nHard.", "On.")
    assert optional.metadata.jupyter.source_hidden


def test_a_fold_holds_its_solution_and_nothing_else(chapter):
    cells = chapter("""
        ```{exercise} Sums
        :label: ex-a
        Add.
        ```

        ```{solution-start} ex-a
        :class: dropdown
        ```

        Two.

        ```{solution-end}
        ```

        A last word.

        ## Notes""")
    assert [(cell.source, COLLAPSED in cell.metadata) for cell in cells[1:]] == [
        ("### Exercise 1.1 (Sums)\n\nAdd.", False),
        ("", False),
        ("#### Solution to Exercise 1.1", True),
        ("Two.", False),
        ("#### After the exercise", False),
        ("A last word.", False),
        ("## Notes", False),
    ]


def test_a_download_stands_alone(chapter, monkeypatch):
    note, text, _, works = chapter("[Hello](../welcome.md), {cite:t}`one`.", linked=False)
    assert '%pip install "tembm @ git+https://example.org/owner/name"' in note.source
    assert text.source.endswith("*Hello*, Müller and van Dam (1999).")
    assert works.source == (
        "Müller and van Dam (1999). On Brownian steps. Steps, 3, 1–9. <https://doi.org/10.1/x>"
    )
    monkeypatch.delenv("BOOK_REPO_URL")
    assert '%pip install "path/to/' in chapter("", linked=False)[0].source


def version(code):
    return new_notebook(cells=[new_code_cell(code)])


def change(path, edit):
    notebook = nbformat.read(path, as_version=4)
    edit(notebook.cells)
    nbformat.write(notebook, path)


def test_an_unedited_notebook_keeps_its_outputs_until_its_chapter_changes(tmp_path):
    path = tmp_path / "models/a.ipynb"
    assert update(path, version("old"))
    change(path, lambda cells: cells[0].update(execution_count=1))
    change(path, lambda cells: cells.append(new_code_cell("")))
    run = path.read_bytes()
    assert update(path, version("old"))
    assert path.read_bytes() == run
    assert update(path, version("new"))
    assert nbformat.read(path, as_version=4).cells[0].source == "new"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    "edit",
    [
        lambda cells: cells[0].update(source="mine"),
        lambda cells: cells.append(new_code_cell("mine")),
        lambda cells: cells.clear(),
    ],
)
def test_an_edited_notebook_is_never_replaced(tmp_path, edit):
    path = tmp_path / "a.ipynb"
    update(path, version("old"))
    change(path, edit)
    edited = path.read_bytes()
    assert update(path, version("old"))
    assert not update(path, version("new"))
    assert path.read_bytes() == edited


@pytest.mark.parametrize("content", [b"", b"\xff{", b"[]", json.dumps(version("old")).encode()])
def test_a_damaged_or_foreign_file_is_kept(tmp_path, content):
    (tmp_path / "a.ipynb").write_bytes(content)
    assert not update(tmp_path / "a.ipynb", version("new"))
    assert (tmp_path / "a.ipynb").read_bytes() == content
