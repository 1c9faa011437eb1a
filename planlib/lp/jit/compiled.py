"""How planlib's inner loops are compiled, and where the machine code is kept."""

import getpass
import hashlib
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding
import numba
import platformdirs

from planlib.folders import try_writing
from planlib.lp.jit.kernel_files import KernelFiles
from planlib.lp.jit.numba_internals import ENTRY_OPTIONS, INNER_OPTIONS, cache_in

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_CONFIG: Any = numba.config
_PACKAGE = Path(__file__).parents[2]
_UNUSED_SECONDS = 30 * 86_400  # after which another version's cache is deleted

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz", "contract", "reassoc", "arcp"},
}
_ENTRY: dict[str, Any] = _OPTIONS | ENTRY_OPTIONS
_INNER: dict[str, Any] = _OPTIONS | INNER_OPTIONS


def _kernel_sources() -> list[bytes]:
    """Return this folder's modules and all that import one: the kernels, and what feeds them."""
    folder = Path(__file__).parent
    modules = {path: path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))}
    mention = str(__package__).encode()
    return [text for path, text in modules.items() if path.parent == folder or mention in text]


def cache_key() -> str:
    """Return a hash of everything that the machine code depends on.

    numba's own key would miss a change to a kernel in another file.
    """
    processor = [llvmlite.binding.get_host_cpu_name(), _CONFIG.CPU_NAME, _CONFIG.CPU_FEATURES]
    with suppress(RuntimeError):  # not every system lists its features
        processor.append(llvmlite.binding.get_host_cpu_features().flatten())
    tools = repr((processor, sys.version, numba.__version__, llvmlite.__version__))
    return hashlib.sha256(b"".join([*_kernel_sources(), tools.encode()])).hexdigest()[:16]


def _homes() -> Iterator[Path]:
    """Yield the folders that could hold the cache, the best first."""
    if _CONFIG.CACHE_DIR:
        yield Path(_CONFIG.CACHE_DIR) / "planlib"
    yield _PACKAGE / "__pycache__" / "kernels"
    yield platformdirs.user_cache_path("planlib")
    with suppress(OSError, KeyError):
        shared = Path(tempfile.gettempdir()) / f"planlib-cache-{getpass.getuser()}"
        shared.mkdir(0o700, exist_ok=True)
        # A cache is code: trust only our own.
        if not hasattr(os, "getuid") or shared.lstat().st_uid == os.getuid():
            yield shared


@cache
def cache_folder() -> Path | None:
    """Return the cache's folder. If none can be written, each process compiles for itself."""
    key = cache_key()
    for home in _homes():
        with suppress(OSError):
            (home / key).mkdir(parents=True, exist_ok=True)
            try_writing(home / key)
            os.utime(home / key)
            for other in home.glob("[0-9a-f]" * len(key)):
                if other.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                    shutil.rmtree(other, ignore_errors=True)
            return home / key
    return None


@contextmanager
def one_compiler() -> Iterator[None]:
    """Wait for any other process that is filling the cache.

    Where files cannot be locked, both compile.
    """
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            if folder := cache_folder():
                fcntl.flock(held.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX)
        yield


def entry_kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Return the function as a compiled kernel that Python can call, with its code cached."""
    compiled = numba.njit(**_ENTRY, **options)(function)
    if folder := cache_folder():
        cache_in(compiled, KernelFiles(folder, function.__name__))
    return compiled


def threaded_kernel(function: Callable[..., Any]) -> Any:
    """Return an `entry_kernel` that lets other threads run meanwhile."""
    return entry_kernel(function, nogil=True)


# Called from other kernels only.
kernel: Decorator = numba.njit(**_INNER)


def is_compiled(entry: Any) -> bool:
    """Return whether calling this kernel would be quick: it is loaded, or its cache is whole."""
    folder = cache_folder()
    return bool(entry.signatures or (folder and KernelFiles(folder, entry.__name__).are_whole()))
