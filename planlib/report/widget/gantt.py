"""The kernel's half of the widget. The browser only draws: every check and price is made here."""

import itertools
import warnings
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from planlib.errors import InputError, describe
from planlib.folders import PathLike
from planlib.report import display
from planlib.report.formatting import counted
from planlib.report.widget.views import layout, view
from planlib.site.plan import start_indices
from planlib.site.results.result import Result
from planlib.studies.what_if.move import replanned, repriced

_REPLAN_SECONDS = 10.0


class Gantt(anywidget.AnyWidget):
    """Make one with `Result.widget`.

    `result` is the plan now shown. Re-planning takes `time_limit` seconds at most.
    """

    _esm = Path(__file__).with_name("gantt.js")
    _css = Path(__file__).with_name("gantt.css")
    chart = traitlets.Dict().tag(sync=True)
    state = traitlets.Dict().tag(sync=True)

    def __init__(self, result: Result, save_as: PathLike = "what-if") -> None:
        super().__init__(chart=layout(result))
        self.save_as = Path(save_as)
        self.time_limit = _REPLAN_SECONDS
        self._history: list[tuple[Result, frozenset[int]]] = [(result, frozenset())]
        self._turn = itertools.count()
        self._show("")
        self.on_msg(lambda _, request, __: self._answer(request))

    @property
    def result(self) -> Result:
        return self._history[-1][0]

    @property
    def _pins(self) -> frozenset[int]:
        return self._history[-1][1]

    def _show(self, message: str) -> None:
        """Send the plan to the browser. A new turn tells it that its request has been answered."""
        extra = {"message": message, "undo": len(self._history) > 1, "turn": next(self._turn)}
        self.state = view(self.result, self._history[0][0], self._pins) | extra

    def _answer(self, request: dict[str, Any]) -> None:
        """Do what the browser asks. An error would reach no cell, so it is shown in the chart."""
        actions: dict[str, Any] = {
            "move": self._move,
            "pin": self._pin,
            "undo": self._undo,
            "replan": self._replan,
            "save": self._save,
        }
        with warnings.catch_warnings(record=True) as caught:
            try:
                message = actions[request["action"]](*request["arguments"])
            except (Exception, KeyboardInterrupt) as error:
                message = describe(error)
        self._show(" ".join([message, *(str(warning.message) for warning in caught)]))

    def _move(self, op: int, start: int) -> str:
        site = self.result.site
        moved = self.result.move(site.operations[op].label, site.horizon.day_at(start))
        self._history.append((moved, self._pins | {op}))
        return display.what_changed(moved)

    def _pin(self, op: int) -> str:
        self._history.append((self.result, self._pins ^ {op}))
        return (
            f"{self.result.site.operations[op].label} is "
            f"{'pinned' if op in self._pins else 'free to be re-planned'}."
        )

    def _undo(self) -> str:
        del self._history[max(len(self._history) - 1, 1) :]
        return "Undone."

    def _replan(self) -> str:
        starts = start_indices(self.result.site, self.result.require_plan())
        found = replanned(
            self.result, {op: int(starts[op]) for op in self._pins}, time_limit=self.time_limit
        )
        if found.conflicts:
            raise InputError("No plan keeps the pins. Move or free one of them.", *found.conflicts)
        self._history.append(
            (repriced(self.result, start_indices(found.site, found.require_plan())), self._pins)
        )
        return (
            f"Re-planned round {counted(len(self._pins), 'pin')}. "
            f"{display.what_changed(self.result)}"
        )

    def _save(self) -> str:
        folders = (
            self.save_as.with_name(f"{self.save_as.name}-{number}") for number in itertools.count(1)
        )
        folder = next(folder for folder in folders if not folder.exists())
        self.result.save(folder)
        warning = " It breaks a rule." if self.result.status == "infeasible" else ""
        return f"Saved as {folder / 'plan.csv'}.{warning}"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Return the widget, with a still chart for where there is no kernel."""
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        still = display.still_gantt(self.result)
        return data | {"text/html": still._repr_html_(), "text/plain": repr(self)}, metadata

    def __repr__(self) -> str:
        return f"<Gantt chart of {self.result!r}>"
