"""Running a method in a process of its own.

The time limit and Ctrl-C then hold, whatever a solver is doing. Starting a process takes longer
than a small solve, so a worker that ends its job when told to is kept for the next.
"""

import atexit
import gc
import importlib
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from planlib.errors import describe
from planlib.folders import absolute

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_LAUNCH = (
    "import sys; sys.path[:] = sys.argv[2:]; import pkgutil; pkgutil.resolve_name(sys.argv[1])()"
)
_HOME = str(Path(__file__).parents[3])
_UNREAD_VARIABLES = ("PYTEST_CURRENT_TEST",)  # it changes with each test, and no worker looks at it
_SECONDS_TO_END = 2.0  # for a job that was told to stop; then its process is killed
_SECONDS_TO_WAIT = 0.5  # for a kept worker to end its last job, rather than start a new one
_IDLE_SECONDS = 600.0  # after which a kept worker gives its memory back

Reports = queue.Queue[tuple["Worker", str, Any]]

_kept: list["Worker"] = []
_keeping = threading.Condition()


class Stopped(Exception):  # noqa: N818 - it is no error
    """Ends a job that is no longer wanted."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _import_path() -> list[str]:
    """Return this process's import path, so that a worker imports the same packages."""
    return [*(str(absolute(Path(entry))) for entry in sys.path), _HOME]


def launch(
    function: str, streams: Any = subprocess.DEVNULL, errors: Any = subprocess.DEVNULL
) -> "subprocess.Popen[bytes]":
    """Call `module:function` in a new process, which Ctrl-C does not reach."""
    return subprocess.Popen(
        [sys.executable, "-c", _LAUNCH, function, *_import_path()],
        stdin=streams,
        stdout=streams,
        stderr=errors,
        env=os.environ | ONE_THREAD,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _why_it_ended(code: int, printed: str) -> str:
    if code < 0:
        return (
            f"It was ended by signal {-code}, which usually means that memory ran out. "
            "Free some, or plan fewer days."
        )
    return printed.strip().rpartition("\n")[2] or f"It ended with exit code {code}."


def _surroundings() -> tuple[int, list[str], dict[str, str]]:
    """Return all that a kept worker must have in common with a new one."""
    environment = {
        name: value for name, value in os.environ.items() if name not in _UNREAD_VARIABLES
    }
    return os.getpid(), _import_path(), environment


class Worker:
    """Runs `run(job, channel)` of a module.

    Its reports arrive in `reports` as (worker, kind, content).
    """

    def __init__(self, module: str, channel_class: str) -> None:
        self.module = module
        self.surroundings = _surroundings()
        self.jobs = 0
        self.opened = 0  # the number of its present job, which each report must carry
        self.reports: Reports = queue.Queue()
        self.idle = threading.Event()
        self.errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed by the listener
        self.process = launch(f"{__name__}:serve", subprocess.PIPE, self.errors)
        self.outbox: queue.Queue[bytes | None] = queue.Queue()
        self.tell(module, channel_class)
        self.threads = [
            threading.Thread(target=loop, daemon=True) for loop in (self._listen, self._speak)
        ]

    def tell(self, name: str, content: Any) -> None:
        """Put `content` in the worker's inbox. It is pickled now, as the caller may change it."""
        self.outbox.put(pickle.dumps((name, content), pickle.HIGHEST_PROTOCOL))

    def _open(self, reports: Reports) -> None:
        self.opened += 1
        self.reports = reports
        self.idle.clear()
        self.tell("open", self.opened)
        # Only now, so that a process that dies at once has someone to report to.
        while self.threads:
            self.threads.pop().start()

    def _speak(self) -> None:
        assert self.process.stdin
        with suppress(OSError), self.process.stdin as pipe:
            while message := self.outbox.get():
                pipe.write(message)
                pipe.flush()

    def _listen(self) -> None:
        assert self.process.stdout
        with suppress(EOFError, pickle.UnpicklingError), self.process.stdout as pipe:
            while True:
                job, kind, content = pickle.load(pipe)
                reports = self.reports
                if job != self.opened:  # a bound for another site must never pass for this one's
                    continue
                reports.put((self, kind, content))
                if kind == "ended":
                    self.idle.set()
        code = self.process.wait()
        with self.errors:
            self.errors.seek(0)
            reason = _why_it_ended(code, self.errors.read()[-3000:].decode(errors="replace"))
        self.reports.put((self, "ended", reason if code else None))

    def stop(self, keep: bool = False) -> None:
        """End the worker's job.

        With `keep`, its process waits for another; otherwise it is killed.
        """
        if not keep:
            self.outbox.put(None)
            self.process.kill()
            return
        self.tell("stop", None)
        with _keeping:
            _kept.append(self)
        threading.Thread(target=self._retire, args=(self.jobs,), daemon=True).start()

    def _retire(self, jobs: int) -> None:
        """Kill a kept worker that will not end its job, or that nobody has hired for long."""
        patience = _IDLE_SECONDS if self.idle.wait(_SECONDS_TO_END) else 0
        with _keeping:
            if not _keeping.wait_for(lambda: self.jobs != jobs, patience):
                _kept.remove(self)
                self.stop()


def hire(module: str, channel_class: str, reports: Reports) -> Worker:
    """Return a kept worker if one is fit, and otherwise a new one."""
    surroundings = _surroundings()
    _dismiss(unless=surroundings)  # those that no longer fit would pile up
    with _keeping:
        fit = (kept for kept in _kept if (kept.module, kept.surroundings) == (module, surroundings))
        worker = next(fit, None)
        if worker:
            _kept.remove(worker)
            worker.jobs += 1
            _keeping.notify_all()
    if worker and not (worker.idle.wait(_SECONDS_TO_WAIT) and worker.process.poll() is None):
        worker.stop()
        worker = None
    worker = worker or Worker(module, channel_class)
    worker._open(reports)
    return worker


def _dismiss(unless: object = None) -> None:
    """End the kept workers, but for those whose surroundings are `unless`."""
    with _keeping:
        for worker in [kept for kept in _kept if kept.surroundings != unless]:
            _kept.remove(worker)
            worker.jobs += 1
            if worker.surroundings[0] == os.getpid():  # after a fork, they are the parent's
                worker.stop()
        _keeping.notify_all()


@atexit.register
def dismiss_kept() -> None:
    """End every kept worker. If this process is killed instead, they end as their pipes close."""
    _dismiss()


def serve() -> None:
    """Run jobs in the worker's process, until the supervisor goes.

    A module's `prepare(channel)`, if it has one, runs on request before the job.
    """
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # solvers print
    # On Windows, a library that loads while a thread waits on standard input can deadlock, so the
    # pipe moves away.
    orders = os.fdopen(os.dup(0), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    channels: queue.Queue[Any] = queue.Queue()

    def send(job: int, kind: str, content: Any) -> None:
        with suppress(OSError):
            pickle.dump((job, kind, content), out, pickle.HIGHEST_PROTOCOL)
            out.flush()

    def listen() -> None:
        inbox: dict[str, Any] = {}
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                name, content = pickle.load(orders)
                if name == "open":
                    inbox = {}
                    channels.put(resolve_name(channel_class)(partial(send, content), inbox))
                else:
                    inbox[name] = content
        os._exit(0)  # the supervisor has gone

    try:
        module, channel_class = pickle.load(orders)
        # Or each full collection would spend a tenth of a second on the imported modules.
        gc.disable()
        method = importlib.import_module(module)
        gc.freeze()
        gc.enable()
        threading.Thread(target=listen, daemon=True).start()
        while channel := channels.get():
            with suppress(Stopped):
                if hasattr(method, "prepare"):
                    channel.wait_for("prepare")
                    method.prepare(channel)
                method.run(channel.wait_for("job"), channel)
            channel.inbox.clear()
            channel.send("ended", None)
    except BaseException as error:
        print(f"\n{' '.join(describe(error).split())}", file=sys.stderr, flush=True)
    os._exit(1)
