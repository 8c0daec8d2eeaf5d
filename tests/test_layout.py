"""The rules that keep the repository easy to find one's way in."""

import ast
import graphlib
import inspect
import pkgutil
import re
from collections import defaultdict
from pathlib import Path

import pytest

import tembm

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("benchmarks", "book", "coursework", "scripts", "tembm", "tests")
FILES = sorted(
    file
    for folder in FOLDERS
    for file in (ROOT / folder).rglob("*.py")
    if not any(part.startswith(".") for part in file.relative_to(ROOT).parts)
)
PAGES = sorted([*ROOT.glob("book/*.md"), *ROOT.glob("book/*/*.md"), *ROOT.glob("coursework/*.md")])

# Users import from these two packages, so their __init__ files gather the public names. Every
# other __init__ holds a docstring alone, and a name is imported from the file that defines it.
FRONT_DOORS = {"tembm", "tembm.display"}
CORE = ("tembm.model", "tembm.simulation", "tembm.estimation")
BELOW_THE_CORE = {"tembm._checks", "tembm._grouping", "tembm._progress"}
PUBLIC_MODULES = {*FRONT_DOORS, "tembm.datasets", "tembm.prepare"}


def module_name(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {
    module_name(file): ast.parse(file.read_text("utf-8"))
    for file in FILES
    if file.is_relative_to(ROOT / "tembm")
}


def imported_modules(tree, modules):
    """Return those of `modules` that `tree` imports anywhere, also lazily or for types only."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"Write the import on line {node.lineno} in full."
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                found.add(submodule if submodule in modules else node.module)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            found |= {arg.value for arg in node.args if isinstance(arg, ast.Constant)}
    return found & set(modules)


def circle(modules):
    """Return a circle of imports among `modules`, each importing the next, or None."""
    graph = {name: imported_modules(tree, modules) for name, tree in modules.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return None


def imports_from_above(source):
    """Return what the core's file `source` imports of the other layers, except in plot methods."""
    tree = ast.parse(source)
    in_plots = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.name == "plot":
            in_plots |= imported_modules(node, MODULES)
            node.body = []
    found = imported_modules(tree, MODULES)
    found |= {name for name in in_plots if not name.startswith("tembm.display")}
    return {name for name in found - BELOW_THE_CORE if not name.startswith(CORE)}


def only_reexports(tree):
    def does_work(node):
        if isinstance(node, ast.Assign):
            return ast.unparse(node.targets[0]) != "__all__"
        return not isinstance(node, ast.Import | ast.ImportFrom | ast.Expr)

    has_imports = any(isinstance(node, ast.Import | ast.ImportFrom) for node in tree.body)
    return has_imports and not any(does_work(node) for node in tree.body)


def is_public(name):
    """Tell whether a dotted name, such as tembm.datasets.water_beads, is on the API page."""
    module, *parts = name.split(".")
    for part in parts:
        if f"{module}.{part}" not in PUBLIC_MODULES:
            return part in [*pkgutil.resolve_name(module).__all__, "__version__"]
        module = f"{module}.{part}"
    return True


def private_names(code):
    """Return what `code` takes from tembm that is not public, and any attribute like x._y."""
    names, private = set(), set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Attribute):
            names.add(ast.unparse(node))
            if re.fullmatch(r"_[a-z]\w*[^_]", node.attr):
                private.add(ast.unparse(node))
    ours = {name for name in names if re.fullmatch(r"tembm(\.\w+)+", name)}
    return private | {name for name in ours if not is_public(name)}


def code_cells(page):
    """Yield the code of each cell, without its options. Hidden and removed cells count too."""
    for cell in re.findall(r"^```\{code-cell\}.*?\n(.*?)^```$", page, re.MULTILINE | re.DOTALL):
        cell = re.sub(r"\A---\n.*?^---\n", "", cell, flags=re.MULTILINE | re.DOTALL)
        yield re.sub(r"^(:[\w-]+:|%).*", "", cell, flags=re.MULTILINE)


def test_no_import_circles():
    assert circle(MODULES) is None


def test_the_core_imports_nothing_from_the_layers_above():
    below = [name for name in MODULES if name.startswith(CORE) or name in BELOW_THE_CORE]
    found = {name: imports_from_above(ast.unparse(MODULES[name])) for name in below}
    assert len(found) > 20
    assert {name: above for name, above in found.items() if above} == {}


def test_an_init_file_holds_only_a_map_of_its_folder():
    for file in (ROOT / "tembm").rglob("__init__.py"):
        if module_name(file) not in FRONT_DOORS:
            tree = MODULES[module_name(file)]
            assert len(tree.body) == 1, file
            assert ast.get_docstring(tree), file


def test_no_two_files_share_a_name():
    places = defaultdict(list)
    for file in FILES:
        if file.stem not in ("__init__", "conftest"):
            places[file.name].append(file.relative_to(ROOT).as_posix())
    assert [files for files in places.values() if len(files) > 1] == []


def test_no_module_only_reexports():
    found = {name for name, tree in MODULES.items() if only_reexports(tree)}
    assert found - FRONT_DOORS == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_pages_use_public_names_only(page):
    text = page.read_text("utf-8")
    cells = list(code_cells(text))
    assert len(cells) == len(re.findall(r"^```\{code-cell\}", text, re.MULTILINE))
    assert {name for cell in cells for name in private_names(cell)} == set()


def test_the_rules_catch_what_they_should():
    lazy = {"a": ast.parse("def f():\n    from b import x"), "b": ast.parse("if T:\n    import a")}
    assert set(circle(lazy)) == {"a", "b"}
    assert only_reexports(ast.parse("'Doc.'\nfrom a import b\n__all__ = ['b']"))
    assert not only_reexports(ast.parse(inspect.getsource(tembm.prepare)))
    code = "from tembm.model import steps\ntembm.simulation.x\nfit._acvf\ntembm.prepare.split"
    caught = {"tembm.model.steps", "tembm.simulation", "tembm.simulation.x", "fit._acvf"}
    assert private_names(code) == caught
    drawing = "def plot():\n    from tembm.display.style import COLORS"
    assert imports_from_above(drawing) == set()
    assert imports_from_above(drawing.replace("plot", "draw")) == {"tembm.display.style"}
    assert imports_from_above("def plot():\n    import tembm.datasets") == {"tembm.datasets"}
