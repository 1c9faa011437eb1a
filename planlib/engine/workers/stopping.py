"""Ctrl-C, or a notebook's stop button, as a request to end a long call with what it has."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from planlib.engine.workers.process import dismiss_kept

_LAST_CLICK = 3  # an impatient second click must not lose the plan, but a stuck call must end

_clicks = 0


class Interrupted(KeyboardInterrupt):
    """Ends a call that has no partial answer to give."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return ["Stopped. What had finished is kept, so running this again goes on from there."]


def is_stopping() -> bool:
    """Return whether the call under way has been asked to stop. Any thread may ask."""
    return _clicks > 0


def _on_click(*_: object) -> None:
    global _clicks
    _clicks += 1
    if _clicks >= _LAST_CLICK:
        raise Interrupted
    again = "Still stopping. Once more gives up the plan." if _clicks > 1 else ""
    with suppress(RuntimeError):  # the click came in the middle of another print
        print(f"\n{again or 'Stopping, with the best plan so far.'}", file=sys.stderr, flush=True)


@contextmanager
def stoppable() -> Iterator[None]:
    """Make an interrupt set `is_stopping` meanwhile. It serves as a decorator too."""
    global _clicks
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield  # an outer call, or the user's program, has charge of it
        return
    signal.signal(signal.SIGINT, _on_click)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if _clicks:
            dismiss_kept()
        _clicks = 0
