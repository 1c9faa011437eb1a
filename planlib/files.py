"""Writing files so that a crash leaves the old version whole and a name never becomes a formula."""

import csv
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from planlib.errors import InputError

PathLike = str | os.PathLike[str]

_FORMULA = re.compile(r"'*[=+\-@]")


def _sibling(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a refusal by the file system into a message with a remedy."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Close it if it is open, or choose another path."
        ) from None


def write_atomically(path: PathLike, content: str | bytes) -> None:
    target = Path(path)
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = _sibling(target)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def drafting_folder(target: Path) -> Iterator[Path]:
    """Yield an empty folder whose files move into `target` only if the block succeeds."""
    draft = _sibling(target.absolute())
    with writing(target):
        draft.mkdir(parents=True)
    try:
        yield draft
        with writing(target):
            for file in sorted(path for path in draft.rglob("*") if path.is_file()):
                destination = target / file.relative_to(draft)
                destination.parent.mkdir(parents=True, exist_ok=True)
                os.replace(file, destination)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def guard_formula(cell: object) -> object:
    """Spreadsheets run a CSV cell that starts with = + - or @; a leading apostrophe keeps it text."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unguard_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_csv(path: PathLike, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([guard_formula(cell) for cell in row] for row in (header, *rows))
    content = text.getvalue()
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    write_atomically(path, content.encode("utf-8" if content.isascii() else "utf-8-sig"))


def check_folder_is_writable(folder: Path) -> None:
    """Fail before a long run rather than after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{folder}: cannot be used as a folder for results. Choose another path.")
