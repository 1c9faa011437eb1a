"""The layers import one way, inside functions too."""

import ast
from graphlib import TopologicalSorter

from tests.support import ROOT

# From the bottom up. A module may import from its own layer and from those before it.
LAYERS = [
    "wording",
    "errors",
    "arrays",
    "folders",
    "conveniences",
    "lp",
    "site",
    "files",
    "model",
    "bld",
    "engine",
    "studies",
    "report",
    "widget",
    "project",
    "__init__",
    "cli",
    "__main__",
]
EXEMPT = "planlib.conveniences"
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "planlib").rglob("*.py")
}


def names_imported(node):
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        assert node.level == 0, "imports are absolute"
        members = [f"{node.module}.{alias.name}" for alias in node.names]
        return [name if module_called(name) else node.module for name in members]
    return []


def module_called(name):
    return next((module for module in (name, f"{name}.__init__") if module in PATHS), None)


def imports_of(module):
    nodes = ast.walk(ast.parse(PATHS[module].read_text(encoding="utf-8")))
    return {module_called(name) for node in nodes for name in names_imported(node)} - {None}


def height(module):
    return LAYERS.index(module.split(".")[1])


IMPORTS = {module: imports_of(module) for module in PATHS if module != EXEMPT}


def test_no_module_imports_from_a_layer_above_it():
    upwards = [
        (module, imported)
        for module, imports in IMPORTS.items()
        for imported in imports
        if height(imported) > height(module)
    ]
    assert not upwards


def test_imports_form_no_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(PATHS)


def test_the_solver_layer_knows_no_mining():
    used = {
        name
        for module, names in IMPORTS.items()
        if module.startswith("planlib.lp.")
        for name in names
    }
    assert {name.split(".")[1] for name in used} <= {"lp", "arrays", "errors", "folders", "wording"}
