"""Telling planlib's own unedited output from a file that a user wrote or changed.

A file that stands alone carries a seal: the hash of the rest of it. A folder lists its files'
hashes in a manifest.
"""

import hashlib
import io
import json
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

MANIFEST = ".planlib-files.json"
BLANK_SEAL = "planlib-seal-" + "0" * 32
_SEAL = re.compile(rb"planlib-seal-[0-9a-f]{32}")
_LARGEST_SEALED = 100_000_000  # bytes, unpacked


def digest(content: bytes) -> str:
    """Return a hash of the content that stays the same when git changes its line endings."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:32]


def _parts(content: bytes) -> dict[str, bytes]:
    if not content.startswith(b"PK"):
        return {"": content}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LARGEST_SEALED:
            return {}
        return {name: archive.read(name) for name in archive.namelist()}


def _seal_of(parts: dict[str, bytes]) -> bytes:
    blanked = b"".join(
        name.encode() + _SEAL.sub(BLANK_SEAL.encode(), part) for name, part in parts.items()
    )
    return f"planlib-seal-{digest(blanked)}".encode()


def sealed(content: bytes) -> bytes:
    """Return the content with its BLANK_SEAL filled in. A workbook is sealed as it unpacks."""
    parts = _parts(content)
    seal = _seal_of(parts)
    if list(parts) in ([], [""]):
        return content.replace(BLANK_SEAL.encode(), seal)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(BLANK_SEAL.encode(), seal))
    return packed.getvalue()


def read_manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def listed_and_unedited(folder: Path) -> list[Path]:
    """Return the files that planlib put in or below this folder, and nobody changed."""
    found = []
    for part in (manifest.parent for manifest in folder.rglob(MANIFEST)):
        listed = read_manifest(part)
        for path in (path for path in part.iterdir() if path.name in listed):
            with suppress(OSError):
                if digest(path.read_bytes()) == listed[path.name]:
                    found.append(path)
    return found


def is_own_output(path: Path) -> bool:
    try:
        content = path.read_bytes()
        if read_manifest(path.parent).get(path.name) == digest(content):
            return True
        parts = _parts(content)
    except Exception:  # a damaged archive can fail in many ways, and is not ours in any of them
        return False
    seal = _seal_of(parts)
    return any(seal in part for part in parts.values())


def written_by_users(paths: Iterable[Path]) -> tuple[Path, ...]:
    """Return the paths that are not planlib's own output.

    Results stored with no manifest are left out too, since replacing one keeps a copy.
    """

    def is_stored_result(path: Path) -> bool:
        return (path.parent / "summary.json").exists() and not (path.parent / MANIFEST).exists()

    return tuple(path for path in paths if not (is_own_output(path) or is_stored_result(path)))
