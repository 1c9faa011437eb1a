"""planlib tells a mine when to shut down what."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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
    "errors": ("InputError", "InputWarning"),
    "project.render": ("run_reports",),
    "project.starter": ("init",),
    "files.exports": ("export",),
    "files.inspection": ("inspect",),
    "site.plan": ("Plan",),
    "files.plans.read": ("read_plan",),
    "files.read_site": ("read_site",),
    "files.stop_log.rates": ("read_stops",),
    "site.site": ("Site",),
    "files.write_site": ("convert",),
    "engine.check": ("check",),
    "engine.evaluate": ("evaluate",),
    "results.result": ("Result",),
    "engine.solve": ("solve",),
    "studies.what_if.compare": ("compare",),
    "files.results.load": ("load_result",),
}
_PACKAGES = ("bld", "model", "project", "report", "studies")


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"planlib.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"planlib.{module}"), name)
    raise AttributeError(f"module 'planlib' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
