"""Putting output in place: all of it or none, and never at the cost of a file that a user wrote."""

import itertools
import json
import os
import re
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from planlib.errors import InputError, InputWarning
from planlib.files.provenance import MANIFEST, digest, is_own_output, read_manifest, sealed
from planlib.files.writing import DRAFTS, draft_beside, write_atomically, writing
from planlib.folders import absolute, try_writing
from planlib.wording import first_few, listed

EARLIER = "earlier"  # a folder named so outlives a write only if that was killed
_KEPT = re.compile(r".*\.kept-\d{8}-\d{6}(-\d+)?")


def _unused(folder: Path, stem: str, suffix: str = "") -> Path:
    """Return a path in the folder that nothing has, with the date and time in its name."""
    stamp = time.strftime("%Y%m%d-%H%M%S")
    counters = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    names = (f"{stem}-{stamp}{counter}{suffix}" for counter in counters)
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def is_kept_copy(path: Path) -> bool:
    return bool(_KEPT.fullmatch(path.stem))


def cut_short(folder: Path) -> str:
    """Return a sentence on a write into this folder that was killed, or "" if none left a trace."""
    earlier = [path for path in folder.glob(f"{EARLIER}-{'[0-9]' * 8}-*") if path.is_dir()]
    left = [path.name for path in (*earlier, *folder.glob(DRAFTS))]
    if not left:
        return ""
    kept = f" What it replaced is in {earlier[0]}." if earlier else ""
    return (
        f"A write was cut short, so some files may be old or missing.{kept} "
        f"Write the folder again, or check it, and then delete {listed(first_few(left, 3))}."
    )


def refuse_to_replace(targets: Iterable[Path], inputs: Collection[Path]) -> None:
    """Raise InputError if a target is one of the inputs, in any letter case."""
    for target, source in itertools.product(targets, inputs):
        with suppress(OSError):
            same_name = target.name.casefold() == source.name.casefold()
            twins = same_name and target.parent.samefile(source.parent)
            if (twins and source.exists()) or target.samefile(source):
                raise InputError(
                    f"{target}: is an input of this run, and would be lost. Write to another place."
                )


def check_destination(
    folder: Path, names: Iterable[str] = (), inputs: Collection[Path] = ()
) -> None:
    """Raise InputError if these files could not be written, before a long run begins."""
    targets = [folder / name for name in names]
    refuse_to_replace(targets, inputs)
    with writing(folder), ExitStack() as undo:
        _make_folder(folder, undo)
        try_writing(folder)
    for target in filter(Path.exists, targets):
        try:
            target.open("r+b").close()
        except OSError:
            warnings.warn(
                f"{target}: seems to be open elsewhere. Close it before this ends.", InputWarning, 2
            )


def _make_folder(folder: Path, undo: ExitStack) -> None:
    absent = itertools.takewhile(lambda path: not path.exists(), (folder, *folder.parents))
    for missing in reversed(list(absent)):
        missing.mkdir(exist_ok=True)
        undo.callback(_quietly, missing.rmdir)


def _quietly(action: Callable[[], object]) -> None:
    with suppress(OSError):
        action()


def _copy(source: Path, copy: Path, undo: ExitStack) -> None:
    undo.callback(_quietly, copy.unlink)
    shutil.copy2(source, copy)


def _keep_if_users(target: Path, undo: ExitStack) -> str | None:
    """Copy the target aside if a user wrote or edited it, and return what to tell them."""
    if not target.is_file() or is_own_output(target):
        return None
    kept = _unused(target.parent, f"{target.stem}.kept", target.suffix)
    _copy(target, kept, undo)
    return f"{target}: was not planlib's own unedited output, so it is kept as {kept.name}."


def _tell(notices: Iterable[str | None]) -> None:
    for notice in filter(None, notices):
        warnings.warn(notice, InputWarning, stacklevel=4)


def write_output(target: Path, content: bytes, inputs: Collection[Path] = ()) -> None:
    """Write a file that stands alone. `content` holds a blank seal."""
    refuse_to_replace([target], inputs)
    with writing(target), ExitStack() as undo:
        notice = _keep_if_users(target, undo)
        write_atomically(target, sealed(content))
        undo.pop_all()
    _tell([notice])


def _update_manifests(draft: Path, folder: Path, retired: Collection[Path]) -> None:
    for part in [draft, *filter(Path.is_dir, draft.rglob("*"))]:
        files = {file.name: digest(file.read_bytes()) for file in part.iterdir() if file.is_file()}
        inside = part.relative_to(draft)
        earlier = {
            name: then
            for name, then in read_manifest(folder / inside).items()
            if inside / name not in retired
        }
        files = earlier | files
        files.pop(MANIFEST, None)
        (part / MANIFEST).write_bytes(json.dumps(files, indent=1, sort_keys=True).encode() + b"\n")


def _replace_all(folder: Path, changes: Mapping[Path, Path | None]) -> None:
    """Give each name under `folder` the content of another file, or remove it.

    A failure undoes every change.
    """
    earlier = _unused(folder, EARLIER)
    staged = {}
    notices = []
    with ExitStack() as undo:
        for name, source in changes.items():
            target = folder / name
            with writing(target):
                _make_folder(target.parent, undo)
                if source:
                    staged[name] = draft_beside(target)
                    _copy(source, staged[name], undo)
                if target.is_file():
                    _make_folder((earlier / name).parent, undo)
                    _copy(target, earlier / name, undo)
        changed = [name for name in changes if not _same(changes[name], folder / name)]
        for name in sorted(changed, key=lambda name: name.name == MANIFEST):
            target = folder / name
            with writing(target):
                notices.append(_keep_if_users(target, undo) if name.name != MANIFEST else None)
                undo.callback(_restore, earlier / name, target)
                if name in staged:
                    os.replace(staged[name], target)
                else:
                    target.unlink()
        undo.pop_all()
    for unneeded in staged.values():
        _quietly(unneeded.unlink)
    shutil.rmtree(earlier, ignore_errors=True)
    _tell(notices)


def _same(one: Path | None, other: Path) -> bool:
    return bool(one and other.is_file() and one.read_bytes() == other.read_bytes())


def _restore(earlier: Path, target: Path) -> None:
    if not earlier.exists():
        _quietly(target.unlink)
    elif not _same(earlier, target):
        try:
            os.replace(earlier, target)
        except OSError:
            # It was opened meanwhile; the earlier content must not go with the rest of the undo.
            earlier.rename(_unused(target.parent, f"{target.stem}.kept", target.suffix))


def _rescue(draft: Path, folder: Path) -> Path:
    """Move output that could not be put in place to a folder near it, and return that folder."""
    for home in (folder, absolute(folder).parent):
        rescued = _unused(home, "unsaved")
        try:
            rescued.mkdir()
            shutil.copytree(draft, rescued, dirs_exist_ok=True)
        except OSError:
            shutil.rmtree(rescued, ignore_errors=True)
        else:
            shutil.rmtree(draft, ignore_errors=True)
            return rescued
    return draft


@contextmanager
def drafting_folder(
    folder: Path, inputs: Collection[Path] = (), retired: Iterable[str] = ()
) -> Iterator[Path]:
    """Yield an empty folder.

    If the block succeeds, its files go into `folder` and the `retired` ones leave it.
    """
    with writing(Path(tempfile.gettempdir())):
        draft = Path(tempfile.mkdtemp(prefix="planlib-"))
    with ExitStack() as undo:
        undo.callback(shutil.rmtree, draft, ignore_errors=True)
        yield draft
        changes: dict[Path, Path | None] = {Path(name): None for name in retired}
        with writing(draft):
            _update_manifests(draft, folder, changes)
        changes |= {
            file.relative_to(draft): file for file in sorted(draft.rglob("*")) if file.is_file()
        }
        try:
            refuse_to_replace((folder / name for name in changes), inputs)
            _replace_all(folder, changes)
        except InputError as error:
            undo.pop_all()
            kept = (
                f"The files in {folder} are as they were. "
                f"The new ones are in {_rescue(draft, folder)}."
            )
            raise InputError(*error.problems, kept) from None
