"""planlib tells a mine when to shut down what."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from planlib.errors import InputError, InputWarning
    from planlib.formats.read import read_site
    from planlib.formats.read_plan import read_plan
    from planlib.formats.write import convert
    from planlib.project.render import run_reports
    from planlib.project.starter import init
    from planlib.report.exports import export
    from planlib.results.load import load_result
    from planlib.results.result import Result
    from planlib.site.plan import Plan
    from planlib.site.site import Site
    from planlib.solving.check import check
    from planlib.solving.evaluate import evaluate
    from planlib.solving.run import solve
    from planlib.whatif.compare import compare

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
    "load_result",
    "read_plan",
    "read_site",
    "run_reports",
    "solve",
]

# Names load on first use: the solver stack takes seconds to import, and time limits count those seconds.
_HOMES = {
    "errors": ("InputError", "InputWarning"),
    "project.render": ("run_reports",),
    "project.starter": ("init",),
    "report.exports": ("export",),
    "site.plan": ("Plan",),
    "formats.read_plan": ("read_plan",),
    "formats.read": ("read_site",),
    "site.site": ("Site",),
    "formats.write": ("convert",),
    "solving.check": ("check",),
    "solving.evaluate": ("evaluate",),
    "results.result": ("Result",),
    "solving.run": ("solve",),
    "whatif.compare": ("compare",),
    "results.load": ("load_result",),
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
