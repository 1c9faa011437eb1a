"""Asking about folders that may have been deleted, or that may refuse to be written to."""

import os
import uuid
from pathlib import Path

from planlib.errors import InputError

PathLike = str | os.PathLike[str]


def working_folder() -> Path:
    """Return the working folder. Raises InputError if it has been deleted."""
    try:
        return Path.cwd()
    except FileNotFoundError:
        raise InputError(
            "The working folder has been deleted. Change to one that exists, and try again."
        ) from None


def absolute(path: Path) -> Path:
    """Return the absolute path, or the path as it is if the working folder has been deleted."""
    try:
        return path.absolute()
    except FileNotFoundError:
        return path


def try_writing(folder: Path) -> None:
    """Raise OSError unless a file can be made in this folder.

    `tempfile` will not do for this, as on Windows it would try again almost for ever.
    """
    # As long as any name in the compile cache, since paths have a limit.
    probe = folder / f".{uuid.uuid4().hex}"
    probe.touch(exist_ok=False)
    probe.unlink()
