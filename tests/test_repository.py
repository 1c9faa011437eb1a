"""Files that must stay in step with each other."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter
from itertools import chain

import nbformat
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import planlib
from planlib.formats.reference import tables_as_markdown
from tests.conftest import ROOT

LAYERS = ["errors", "arrays", "runtime", "lp", "tables", "site", "formats", "model", "bounds", "search", "bld"]
LAYERS += ["results", "methods", "solving", "whatif", "studies", "report", "widget", "project", "cli"]
# Their methods, such as Result.move, fetch what does the work when they are called.
HELD_BY_USERS = {
    f"planlib.{name}"
    for name in ("site.site", "site.plan", "results.result", "whatif.why", "whatif.compare", "studies.sweeps")
}


def test_the_pins_lie_within_the_ranges():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "constraints.txt").read_text().splitlines()[1:]
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for wanted in map(Requirement, chain(project["dependencies"], *project["optional-dependencies"].values())):
        assert "==" not in str(wanted.specifier) and pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_the_table_reference_matches_the_schema():
    assert (ROOT / "docs/tables.md").read_text(encoding="utf-8") == tables_as_markdown()


def test_notebooks_hold_no_outputs():
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells), path


def test_imports_point_one_way_and_form_no_circle():
    imported = {}
    for path in (ROOT / "planlib").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        tree = ast.parse(path.read_text(encoding="utf-8"))
        nodes = tree.body if module in HELD_BY_USERS else ast.walk(tree)
        imported[module] = {
            n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("planlib.")
        }
        if (layer := module.split(".")[1]) in LAYERS:
            assert all(LAYERS.index(name.split(".")[1]) <= LAYERS.index(layer) for name in imported[module]), module
    TopologicalSorter(imported).prepare()


def test_the_examples_of_own_rules_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text("utf-8"), re.DOTALL)), names
    )
    assert names["step"].objective <= names["step"].bound and len(names["master"].cuts) == 1


def test_every_public_name_loads():
    assert [getattr(planlib, name).__name__ for name in planlib.__all__] == planlib.__all__
