"""How planlib's inner loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

# Kernels never allocate, so they run without reference counting, which would double their time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_FAST = {"nnan", "nsz", "contract", "reassoc", "arcp"}

entry_kernel: Decorator = njit(cache=True, fastmath=_FAST, **_OPTIONS)
# Called from other kernels only. Leaving out the Python wrapper saves most of the compile time.
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
kernel: Decorator = njit(fastmath=_FAST, **_INNER_OPTIONS)


def _drop_stale_caches() -> None:
    """numba notices a change to a kernel's own file, but not to a kernel that it calls."""
    folder = Path(__file__).parent / "search" / "kernels"
    newest = max(source.stat().st_mtime for source in folder.glob("*.py"))
    for index in folder.glob("__pycache__/*.nbi"):
        with suppress(OSError):
            if index.stat().st_mtime < newest:
                index.unlink()


_drop_stale_caches()


def is_compiled(entry: Any) -> bool:
    """Whether calling this kernel would be quick: it is loaded, or its cache is there."""
    return bool(entry.signatures or entry._cache._cache_file._load_index())
