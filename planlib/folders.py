"""Asking about folders that may have been deleted, or that may refuse to be written to."""

import os
import uuid
from pathlib import Path

from planlib.errors import InputError

PathLike = str | os.PathLike[str]


def working_folder() -> Path:
    try:
        return Path.cwd()
    except FileNotFoundError:
        raise InputError(
            "The working folder has been deleted. Change to one that exists, and try again."
        ) from None


def absolute(path: Path) -> Path:
    """The path as it is, if the working folder has been deleted."""
    try:
        return path.absolute()
    except FileNotFoundError:
        return path


def try_writing(folder: Path) -> None:
    """Raises OSError unless a file can be made here.

    On Windows, `tempfile` would try again almost for ever.
    """
    # As long as any name in the compile cache, since paths have a limit.
    probe = folder / f".{uuid.uuid4().hex}"
    probe.touch(exist_ok=False)
    probe.unlink()
