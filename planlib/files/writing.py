"""Writing files so that a crash leaves the old version whole and a name never becomes a formula."""

import csv
import io
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from planlib.errors import InputError
from planlib.folders import PathLike

_FORMULA = re.compile(r"'*[=+\-@]")
DRAFTS = f".{'[0-9a-f]' * 12}.tmp"  # the names that `draft_beside` gives


def draft_beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a refusal by the file system into a message with a remedy."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Close it if it is open, or choose another path."
        ) from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    target = Path(path)
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = draft_beside(target)
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


def guard_formula(cell: object) -> object:
    """Return the cell with an apostrophe before any = + - or @, so that it stays text."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: PathLike, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([guard_formula(cell) for cell in row] for row in chain([header], rows))
    content = text.getvalue()
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    write_atomically(path, content.encode("utf-8" if content.isascii() else "utf-8-sig"))
