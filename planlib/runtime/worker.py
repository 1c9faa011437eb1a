"""A method in a process of its own, so that the time limit and Ctrl-C hold whatever a solver is doing."""

import importlib
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from planlib.errors import describe

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_LAUNCH = "import sys; sys.path[:] = sys.argv[3:]; from planlib.runtime.worker import serve; serve(*sys.argv[1:3])"
_HOME = str(Path(__file__).parents[2])


def _import_path() -> list[str]:
    """This process's own, in its order, so that a worker imports the same packages."""
    return [*(str(Path(entry).absolute()) for entry in sys.path), _HOME]


def _why_it_ended(code: int, printed: str) -> str:
    if code < 0:
        return (
            f"It was ended by signal {-code}, which usually means that memory ran out. Free some, or plan fewer days."
        )
    return printed.strip().rpartition("\n")[2] or f"It ended with exit code {code}."


class Worker:
    """Runs `run(job, channel)` of a module. Its reports arrive in `reports` as (worker, kind, content)."""

    def __init__(self, module: str, channel_class: str, reports: "queue.Queue[tuple[Worker, str, Any]]") -> None:
        self.module, self.reports, self.compiling = module, reports, False
        self.errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed by the listener
        self.process = subprocess.Popen(
            [sys.executable, "-c", _LAUNCH, module, channel_class, *_import_path()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.errors,
            env=os.environ | ONE_THREAD,
            start_new_session=True,  # Ctrl-C is the supervisor's to handle
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.outbox: queue.Queue[tuple[str, Any] | None] = queue.Queue()
        for loop in (self._listen, self._speak):
            threading.Thread(target=loop, daemon=True).start()

    def tell(self, name: str, content: Any) -> None:
        self.outbox.put((name, content))

    def _speak(self) -> None:
        assert self.process.stdin
        with suppress(OSError), self.process.stdin as pipe:
            while message := self.outbox.get():
                pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()

    def _listen(self) -> None:
        assert self.process.stdout
        with suppress(EOFError, pickle.UnpicklingError), self.process.stdout as pipe:
            while True:
                kind, content = pickle.load(pipe)
                self.reports.put((self, kind, content))
        code = self.process.wait()
        with self.errors:
            self.errors.seek(0)
            reason = _why_it_ended(code, self.errors.read()[-3000:].decode(errors="replace"))
        self.reports.put((self, "ended", reason if code else None))

    def stop(self) -> None:
        """A worker that is compiling is left to fill the cache, and then ends by itself."""
        self.outbox.put(None)
        if not self.compiling:
            self.process.kill()


def serve(module: str, channel_class: str) -> None:
    """The worker's side."""
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # solvers print

    compiling = threading.Lock()

    def send(kind: str, content: Any) -> None:
        if kind == "compiling":
            compiling.acquire()
        with suppress(OSError):
            pickle.dump((kind, content), out, pickle.HIGHEST_PROTOCOL)
            out.flush()
        if kind == "compiled":
            compiling.release()

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                name, content = pickle.load(sys.stdin.buffer)
                channel.inbox[name] = content
        with compiling:
            os._exit(0)  # the supervisor has gone

    channel = resolve_name(channel_class)(send)
    try:
        method = importlib.import_module(module)
        threading.Thread(target=listen, daemon=True).start()
        method.run(channel.wait_for("job"), channel)
    except BaseException as error:
        print(f"\n{' '.join(describe(error).split())}", file=sys.stderr, flush=True)
        os._exit(1)
    os._exit(0)
