"""One kernel's machine code on disk.

Each file carries its own hash, so that a damaged one is compiled again.
"""

import hashlib
import os
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_HASH_BYTES = 32


def _checked(path: Path) -> bytes | None:
    """Return the file's content. A damaged file is deleted, and gives None."""
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_HASH_BYTES:]).digest() == stored[:_HASH_BYTES]:
            return stored[_HASH_BYTES:]
        path.unlink()
    return None


@dataclass(frozen=True)
class KernelFiles:
    """A file for each signature. Names are short, since Windows allows a path 260 characters."""

    folder: Path
    kernel: str

    def _path(self, signature: str) -> Path:
        return (
            self.folder / f"{self.kernel}-{hashlib.sha256(signature.encode()).hexdigest()[:10]}.bin"
        )

    def read(self, signature: str) -> bytes | None:
        return _checked(self._path(signature))

    def write(self, signature: str, content: bytes) -> None:
        """Store the machine code if that can be done. Failing costs only another compile."""
        draft = self.folder / f".{uuid.uuid4().hex}"
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                os.replace(draft, self._path(signature))
            finally:
                draft.unlink(missing_ok=True)

    def are_whole(self) -> bool:
        """Return whether this kernel has files, and none is damaged."""
        contents = [_checked(path) for path in list(self.folder.glob(f"{self.kernel}-*.bin"))]
        return bool(contents) and None not in contents
