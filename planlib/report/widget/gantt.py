"""The kernel's half of the widget. The browser only draws: every check and price is made here."""

import itertools
import threading
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import anywidget
import IPython.display
import traitlets
from IPython.display import DisplayHandle

from planlib.engine.evaluator import evaluator_for
from planlib.engine.workers.supervisor import Standing
from planlib.errors import InputError, describe
from planlib.folders import PathLike
from planlib.report import display
from planlib.report.html import Html
from planlib.report.templating import render, say
from planlib.report.widget.pins import save_pins, saved_pins
from planlib.report.widget.views import layout, progress, view
from planlib.results.caveats import caveats
from planlib.results.result import Result
from planlib.site.plan import start_indices
from planlib.studies.what_if.explain import OthersHeld
from planlib.studies.what_if.move import replanned, repriced

_REPLAN_SECONDS = 10.0
_PROGRESS_SECONDS = 0.25  # between two reports to the browser


class Gantt(anywidget.AnyWidget):
    """Make one with `Result.widget`.

    `result` is the plan now shown. Re-planning takes `time_limit` seconds at most.
    """

    _esm = Path(__file__).with_name("gantt.js")
    _css = Path(__file__).with_name("gantt.css")
    chart = traitlets.Dict().tag(sync=True)
    state = traitlets.Dict().tag(sync=True)
    _progress = traitlets.Dict().tag(sync=True)  # empty but during a re-plan

    def __init__(self, result: Result, save_as: PathLike = "what-if") -> None:
        super().__init__(chart=layout(result))
        self.save_as = Path(save_as)
        self.time_limit = _REPLAN_SECONDS
        self._history: list[tuple[Result, frozenset[int]]] = [(result, saved_pins(result))]
        self._still: DisplayHandle | None = None
        self._turn = itertools.count()
        self._replanning: threading.Thread | None = None
        self._stop = threading.Event()
        self._show("")
        self.on_msg(lambda _, request, __: self._receive(request))

    @property
    def result(self) -> Result:
        return self._history[-1][0]

    @property
    def _pins(self) -> frozenset[int]:
        return self._history[-1][1]

    def _show(self, message: str) -> None:
        """Send the plan to the browser. A new turn tells it that its request has been answered."""
        extra = {"message": message, "undo": len(self._history) > 1, "turn": next(self._turn)}
        state = view(self.result, self._history[0][0], self._pins) | extra
        with self.hold_sync():
            self.state = state
            self._progress = {}

    def _receive(self, request: dict[str, Any]) -> None:
        """Take a request from the browser. Any request ends a re-plan that is under way.

        A re-plan runs in a thread, so that the kernel can hear the next.
        """
        self._stop.set()
        if request["action"] == "stop":
            return
        if self._replanning:
            self._replanning.join()
        self._stop.clear()
        if request["action"] == "replan":
            self._replanning = threading.Thread(target=self._answer, args=(request,), daemon=True)
            self._replanning.start()
        else:
            self._answer(request)

    def _answer(self, request: dict[str, Any]) -> None:
        """Do what the browser asks. An error would reach no cell, so it is shown in the chart."""
        actions: dict[str, Any] = {
            "move": self._move,
            "choose": self._choose,
            "pin": self._pin,
            "undo": self._undo,
            "replan": self._replan,
            "save": self._save,
        }
        # Warnings are caught for the whole process, so a thread would take those of a running cell.
        is_alone = threading.current_thread() is not self._replanning
        with warnings.catch_warnings(record=True) if is_alone else nullcontext([]) as caught:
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

    def _choose(self, op: int) -> str:
        """Leave a job out, or take it in at the best start that is found."""
        starts = start_indices(self.result.site, self.result.require_plan())
        with evaluator_for(self.result) as evaluator:
            choice = OthersHeld(evaluator, starts).other_choice(op)
        if choice is None:
            return "It has no start that keeps to its dates and its crews. Drag it to try one."
        return self._move(op, choice.start)

    def _pin(self, op: int) -> str:
        self._history.append((self.result, self._pins ^ {op}))
        return (
            f"{self.result.site.operations[op].label} is "
            f"{'pinned' if op in self._pins else 'free to be re-planned'}."
        )

    def _undo(self) -> str:
        del self._history[max(len(self._history) - 1, 1) :]
        return "Undone."

    def _report_progress(self, standing: Standing) -> bool:
        """Show how the re-plan stands, and return whether it is to stop."""
        shown_at = self._progress.get("seconds", -_PROGRESS_SECONDS)
        if standing.seconds - shown_at >= _PROGRESS_SECONDS:
            self._progress = progress(standing, self.time_limit, self._history[0][0])
        return self._stop.is_set()

    def _replan(self) -> str:
        starts = start_indices(self.result.site, self.result.require_plan())
        pins = {op: int(starts[op]) for op in self._pins}
        found = replanned(self.result, pins, self.time_limit, callback=self._report_progress)
        if found.conflicts:
            raise InputError("No plan keeps the pins. Move or free one of them.", *found.conflicts)
        if found.plan is not None:
            shown = repriced(self.result, start_indices(found.site, found.plan))
            self._history.append((shown, self._pins))
        ending = say(
            "display.replanned", self.result, found, len(pins), self._stop.is_set(), self.time_limit
        )
        return " ".join([ending, *caveats(found)])

    def _save(self) -> str:
        folders = (
            self.save_as.with_name(f"{self.save_as.name}-{number}") for number in itertools.count(1)
        )
        folder = next(folder for folder in folders if not folder.exists())
        self.result.save(folder)
        save_pins(self.result, self._pins, folder)
        if self._still:
            self._still.update(self._still_picture)
        warning = " It breaks a rule." if self.result.status == "infeasible" else ""
        reopen = f"planlib.load_result({folder.as_posix()!r}).widget()"
        return f"Saved as {folder / 'plan.csv'}, with its pins.{warning} To reopen it: {reopen}"

    @property
    def _still_picture(self) -> Html:
        return render("display.without_a_kernel", display.still_gantt(self.result))

    def _ipython_display_(self) -> None:
        """Show the widget, and a still picture that it hides for as long as it is alive.

        They are two outputs, since JupyterLab shows nothing else of one whose widget is gone.
        """
        data, metadata = self._repr_mimebundle_()
        del data["text/html"]
        IPython.display.display(data, metadata=metadata, raw=True)
        self._still = IPython.display.display(self._still_picture, display_id=True)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Return the widget, with a still chart for where there is no kernel."""
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        still = display.still_gantt(self.result)
        return data | {"text/html": still._repr_html_(), "text/plain": repr(self)}, metadata

    def __repr__(self) -> str:
        return f"<Gantt chart of {self.result!r}>"
