"""Showing the progress of a solve or a batch in a terminal, a log or a notebook."""

import math
import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

_LOG_EVERY = 10.0  # seconds
_REDRAW_EVERY = 0.5

Step = TypeVar("Step")


def is_watched() -> bool:
    """Return whether this runs in a terminal or a notebook, where a bar can be redrawn."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def with_bar(steps: Iterable[Step], total: int, title: str) -> Iterable[Step]:
    """Return the steps, which show a bar with this title as they are taken. No title shows none."""
    if not title or not total:
        return steps
    every = _REDRAW_EVERY if is_watched() else _LOG_EVERY
    layout = "{desc} {percentage:3.0f}% |{bar:12}| {elapsed}, {remaining} left"
    bar: Iterable[Step] = tqdm(
        steps,
        title,
        total,
        mininterval=every,
        bar_format=layout,
        ascii=not is_watched(),
    )
    return bar


class Display:
    """A bar that updates in place; in a log, a line now and then."""

    def __init__(self, enabled: bool, limit: float) -> None:
        self.enabled = enabled
        self.shown_at = -math.inf
        self.total = limit if math.isfinite(limit) else None
        self.layout = (
            "{n:4.0f} s of {total:g} |{bar:12}| {desc}" if self.total else "{n:4.0f} s   {desc}"
        )
        in_place = enabled and is_watched()
        self.bar = tqdm(total=self.total, bar_format=self.layout) if in_place else None

    def limit_to(self, seconds: float) -> None:
        self.total = seconds
        if self.bar is not None:
            self.bar.total = seconds

    def update(self, seconds: float, text: str, last: bool = False) -> None:
        every = _LOG_EVERY if self.bar is None else _REDRAW_EVERY
        if not self.enabled or (not last and seconds - self.shown_at < every):
            return
        self.shown_at = seconds
        seconds = min(seconds, self.total or math.inf)
        if self.bar is None:
            line = tqdm.format_meter(
                seconds, self.total, 0, prefix=text, ascii=True, bar_format=self.layout
            )
            print(line, file=sys.stderr, flush=True)
        else:
            self.bar.n = seconds
            self.bar.set_description_str(text)

    def say(self, message: str) -> None:
        if self.enabled:
            tqdm.write(message, file=sys.stderr)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
