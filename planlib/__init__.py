"""planlib tells a mine when to shut down what."""

from typing import TYPE_CHECKING

from planlib.lazy import on_first_use

if TYPE_CHECKING:
    from planlib.engine.check import check
    from planlib.engine.evaluate import evaluate
    from planlib.engine.solve import solve
    from planlib.errors import InputError, InputWarning
    from planlib.files.exports import export
    from planlib.files.inspection import inspect
    from planlib.files.plans.read import read_plan
    from planlib.files.read_site import read_site
    from planlib.files.results.load import load_result
    from planlib.files.stop_log.rates import read_stops
    from planlib.files.write_site import convert
    from planlib.project.render import run_reports
    from planlib.project.starter import init
    from planlib.results.result import Result
    from planlib.site.plan import Plan
    from planlib.site.site import Site
    from planlib.studies.what_if.compare import compare

__all__ = [
    "InputError",
    "InputWarning",
    "Plan",
    "Result",
    "Site",
    "check",
    "compare",
    "convert",
    "evaluate",
    "export",
    "init",
    "inspect",
    "load_result",
    "read_plan",
    "read_site",
    "read_stops",
    "run_reports",
    "solve",
]

# Names load on first use: the solver stack takes seconds to import, and time limits count those
# seconds.
_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Plan": "site.plan",
    "Result": "results.result",
    "Site": "site.site",
    "check": "engine.check",
    "compare": "studies.what_if.compare",
    "convert": "files.write_site",
    "evaluate": "engine.evaluate",
    "export": "files.exports",
    "init": "project.starter",
    "inspect": "files.inspection",
    "load_result": "files.results.load",
    "read_plan": "files.plans.read",
    "read_site": "files.read_site",
    "read_stops": "files.stop_log.rates",
    "run_reports": "project.render",
    "solve": "engine.solve",
}
_HOMES |= {package: package for package in ("bld", "model", "project", "report", "studies")}
__getattr__ = on_first_use(__name__, _HOMES)
__dir__ = _HOMES.keys
