"""The layers import one way, inside functions too."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter

from tests.support import ROOT

LEAVES = ["wording", "errors", "arrays", "folders", "lazy"]
CORE = ["lp", "instance", "model", "bld"]
# From the bottom up. A module may import from its own layer and from those before it.
LAYERS = [
    *LEAVES,
    *CORE,
    "conveniences",
    "limits",
    "cells",
    "tables",
    "site",
    "results",
    "history",
    "files",
    "adapters",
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
# They offer the adapters under the core's public names, and load them on first use.
DOORS = ("planlib.model.__init__", "planlib.bld.__init__")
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
for door in DOORS:
    IMPORTS[door] = {name for name in IMPORTS[door] if not name.startswith("planlib.adapters.")}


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


def test_the_whole_core_loads_under_6000_lines():
    core = [module.removesuffix(".__init__") for module in PATHS if module.split(".")[1] in CORE]
    program = f"import sys, {', '.join(core)}; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT)
    loaded = set(map(module_called, run.stdout.split())) - {None}
    assert {name.split(".")[1] for name in loaded} - {*LEAVES, "__init__"} == set(CORE)
    assert sum(PATHS[name].read_text(encoding="utf-8").count("\n") for name in loaded) < 6000


def test_the_check_of_intervals_shares_nothing_with_their_lowering():
    rules = {name for name in IMPORTS["planlib.site.rules.interval_check"] if ".rules." in name}
    assert rules == {"planlib.site.rules.timeline"}


def test_few_files_read_the_cells_behind_a_recurrence():
    cells = {"every", "every_from", "months", "meter", "life", "meter_rate", "tolerance", "late"}
    readers = {
        module
        for module, path in PATHS.items()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Subscript) and getattr(node.slice, "value", None) in cells
    }
    assert 0 < len(readers) < 8, readers
