"""Showing a solve's progress in a terminal, a log or a notebook."""

import math
import sys
from typing import Any

from planlib.lp.certify import relative_gap


def _notebook_handle() -> Any:
    shell = sys.modules.get("IPython") and sys.modules["IPython"].get_ipython()
    if not hasattr(shell, "kernel"):
        return None
    from IPython.display import display

    return display({"text/plain": ""}, raw=True, display_id=True, metadata={"planlib": "progress"})


class Display:
    """One line that updates in place; in a log, a line every ten seconds."""

    def __init__(self, enabled: bool, limit: float) -> None:
        self.enabled, self.limit, self.shown_at = enabled, limit, -math.inf
        self.notebook = _notebook_handle() if enabled else None
        self.in_place = bool(self.notebook) or sys.stderr.isatty()

    def update(self, seconds: float, value: float, bound: float, compiling: bool = False, last: bool = False) -> None:
        if not self.enabled or (not last and seconds - self.shown_at < (0.5 if self.in_place else 10)):
            return
        self.shown_at = seconds
        parts = [f"{seconds:4.0f} s" + (f" of {self.limit:g}" if math.isfinite(self.limit) else "")]
        parts.append(f"best {value:,.1f}" if math.isfinite(value) else "no plan yet")
        parts += [f"bound {bound:,.1f}"] * math.isfinite(bound)
        parts += [f"gap {relative_gap(value, bound):.2%}"] * math.isfinite(value + bound)
        parts += ["(compiling, first run only)"] * compiling
        line = "   ".join(parts)
        if self.notebook:
            self.notebook.update({"text/plain": line}, raw=True, metadata={"planlib": "progress"})
        elif self.in_place:
            print(f"\r{line:<79}", end="\n" if last else "", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)
