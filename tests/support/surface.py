"""All that a program may rely on, as plain data.

At a release, run: python -m tests.support.surface tests/data/released/NAME.json
"""

import argparse
import dataclasses
import inspect
import json
import sys
import tempfile
from pathlib import Path

import nbformat
import pandas as pd

import planlib
from planlib import cli, studies
from tests.support import ROOT

SITE = ROOT / "tests/data/stored/890d0e0-periods/site-used.yaml"
PACKAGES = ("bld", "model", "project", "report", "studies")
# A Site is made by reading, and its fields are its internal arrays.
INTERNAL_FIELDS = (planlib.Site,)
INTERNAL_MEMBERS = {
    planlib.Site: {"blends", "durations", "named"},
    planlib.Result: {"record", "terms", "with_record", "with_terms"},
}
EXACT = {"method": "milp"}


def _signature(function):
    """Each parameter as [name, kind, default]. None for what cannot be called."""
    if not (
        inspect.isfunction(function)
        or inspect.isclass(function)
        and function not in INTERNAL_FIELDS
    ):
        return None
    if inspect.isclass(function) and issubclass(function, BaseException):
        return None
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, _default(p)] for p in parameters if not p.name.startswith("_")]


def _default(parameter):
    if parameter.default is parameter.empty:
        return "required"
    return (
        parameter.default.as_posix()
        if isinstance(parameter.default, Path)
        else repr(parameter.default)
    )


def _members(kind):
    ours = [base for base in reversed(kind.__mro__) if base.__module__.startswith("planlib")]
    members = {name: getattr(kind, name, None) for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(kind) and kind not in INTERNAL_FIELDS:
        members |= {field.name: None for field in dataclasses.fields(kind)}
    public = members.keys() - INTERNAL_MEMBERS.get(kind, set())
    return {name: _signature(members[name]) for name in sorted(public) if not name.startswith("_")}


def _names(returned):
    """Every public name, and every member of the classes that are public or that public functions
    return.
    """
    public = {name: getattr(planlib, name) for name in planlib.__all__}
    for package in PACKAGES:
        module = getattr(planlib, package)
        public |= {f"{package}.{name}": getattr(module, name) for name in module.__all__}
    names = {name: _signature(thing) for name, thing in public.items()}
    classes = {name: thing for name, thing in public.items() if inspect.isclass(thing)}
    classes |= {f"<{name}>": type(thing) for name, thing in returned.items()}
    for name, kind in classes.items():
        names |= {f"{name}.{member}": signature for member, signature in _members(kind).items()}
    for name in ("widget", "Run"):
        names |= {
            f"<{name}>.{member}": None
            for member in vars(returned[name])
            if not member.startswith("_")
        }
    return names


def _flags():
    (commands,) = (
        action
        for action in cli.parser_of_commands()._actions
        if isinstance(action, argparse._SubParsersAction)
    )
    found = {
        flag: None for action in cli.parser_of_commands()._actions for flag in action.option_strings
    }
    for command, parser in commands.choices.items():
        positional = [action for action in parser._actions if not action.option_strings]
        found[command] = [action.dest for action in positional]
        for action in parser._actions:
            for flag in action.option_strings:
                found[f"{command} {flag}"] = [action.nargs, action.default, action.required]
                found |= {f"{command} {flag} {choice}": None for choice in action.choices or ()}
    return found


def _notebook_parameters():
    found = {}
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        cells = nbformat.read(path, 4).cells
        declared = {}
        exec(
            "\n".join(
                cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ())
            ),
            {},
            declared,
        )
        found[path.stem] = list(declared)
    return found


def _ask_everything(folder):
    """The objects and the tables that the public functions return, by name."""
    site = planlib.read_site(SITE)
    batch = studies.Batch(folder / "kept")
    result = planlib.solve(site, progress=False, **EXACT)
    moved = result.move("reline#1", result.plan["reline", 1] + 0.5)
    estimates = studies.Estimates.of(site, 1, 2)
    objects = {
        "check": planlib.check(site, time_limit=600),
        "compare": planlib.compare(result, moved),
        "explain": result.explain("reline#1"),
        "measure": studies.measure(result),
        "review": studies.review(result),
        "study_overruns": studies.study_overruns(result, estimates, batch, draws=2, candidates=1),
        "sweep": studies.sweep(site, "shutdowns", "reline", "cost", [5, 6], batch, **EXACT),
        "violation": result.move("reline#1", 6).violations[0],
        "widget": result.widget(),
        "Run": planlib.project.Run("surface", str(SITE)),
        "page": planlib.report.network(site),
    }
    results = objects["sweep"].results
    tables = {
        "Result.explain": result.explain(),
        "Model.summary": planlib.model.build(site).summary(),
        "changes_table": studies.changes_table(results),
        "results_table": studies.results_table(results),
        "race_table": studies.race_table({("site", "milp"): result}, [1]),
        "rank_bottlenecks": studies.rank_bottlenecks(result, batch, replan=0),
        "rank_rules": studies.rank_rules(result, batch, time_limit=600, **EXACT),
        "what_moved": studies.what_moved(site, result.plan, moved.plan),
        "daily_products": planlib.report.daily_products(results, ["berth"]),
        "overstock_by_pile": planlib.report.overstock_by_pile(results),
    }
    tables |= {f"Site.table({name})": site.table(name) for name in site.tables}
    for name, thing in {"Result": result, **objects}.items():
        members = ((member, getattr(thing, member)) for member in _members(type(thing)))
        tables |= {
            f"{name}.{member}": table
            for member, table in members
            if isinstance(table, pd.DataFrame)
        }
    result.save(folder / "result")
    tables |= {path.name: pd.read_csv(path) for path in sorted(folder.glob("result/*.csv"))}
    summary = json.loads((folder / "result/summary.json").read_text())
    columns = {name: list(table.columns) for name, table in tables.items()}
    columns |= {"summary.json": list(summary), "details": list(summary["details"])}
    columns |= {name: list(summary[name]) for name in ("objective_parts", "versions")}
    return objects, columns | {"options": list(summary["details"]["options"])}


def surface():
    with tempfile.TemporaryDirectory() as folder:
        objects, columns = _ask_everything(Path(folder))
    found = {
        "names": _names(objects),
        "flags": _flags(),
        "notebooks": _notebook_parameters(),
        "columns": columns,
    }
    return json.loads(json.dumps(found))


def _an_entry_a_line(entries):
    return ",\n".join(
        f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in sorted(entries.items())
    )


if __name__ == "__main__":
    parts = (
        f'"{name}": {{\n{_an_entry_a_line(entries)}\n}}' for name, entries in surface().items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(parts) + "\n}\n")
