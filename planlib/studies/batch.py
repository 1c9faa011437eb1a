"""One runner for every study: on this machine's cores or on Dask, keeping each finished task."""

import hashlib
import importlib
import json
import shutil
import tempfile
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from threading import Condition, Lock
from typing import Any, TypeVar

from planlib.engine.workers.process import available_cores
from planlib.engine.workers.progress import is_watched, with_bar
from planlib.engine.workers.stopping import Interrupted, is_stopping, stoppable
from planlib.errors import FAILED, InputError, InputWarning, Problems, describe
from planlib.files.results.load import load_result
from planlib.files.results.save import versions
from planlib.files.writing import write_atomically
from planlib.folders import PathLike
from planlib.results.result import Result
from planlib.results.terms import Terms
from planlib.site.site import Site, site_from_tables

KEPT = Path(".planlib", "kept")
WORKER_PATIENCE = 20.0  # seconds for a Dask worker to join, or to come back


Files = dict[str, bytes]
Loaded = TypeVar("Loaded")
Answers = Generator[tuple["Task", Files | BaseException], None, None]


@dataclass(frozen=True)
class Task:
    """`function(site, folder, **arguments)` writes its answer into `folder`.

    The arguments must be plain data. Any `terms` are passed too, under that name.
    """

    name: str
    function: Callable[..., None]
    site: Site
    arguments: dict[str, Any] = field(default_factory=dict)
    cores: int = 1
    terms: Terms | None = None
    head_start: bool = False  # whether its start plan only saves time, so that any would serve

    @cached_property
    def key(self) -> str:
        """A hash of all that its answer depends on."""
        content = [
            self.function.__name__,
            self.site.fingerprint,
            self.arguments,
            self._terms_as_data(),
            versions(),
            _code_hash(),
        ]
        text = json.dumps(content, sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def _terms_as_data(self) -> dict[str, Any]:
        """Return every field of the terms, so that a new one cannot be left out of the key."""
        terms = self._portable_terms or Terms()
        if self.head_start and terms.options:
            terms = replace(terms, start=None, options=replace(terms.options, baseline_range=None))
        return vars(terms) | {
            "start": None if terms.start is None else [*terms.start.values(), *terms.booked],
            "published": terms.published and [*terms.published.items()],
            "own": (terms.own.stamp, terms.own.labels) if terms.own else None,
            "options": vars(terms.options) if terms.options else None,
            "gap_is_given": terms.options and terms.options.gap_is_given,
        }

    @property
    def _portable_terms(self) -> Terms | None:
        """The terms without the function and the paths, which mean nothing on another machine."""
        return replace(self.terms, constraints=None, sources=()) if self.terms else None

    @property
    def message(self) -> tuple[str, str, dict[str, Any], dict[str, Any]]:
        """The arguments of `execute`: all that a worker needs, so that it needs no shared disk."""
        arguments = (
            self.arguments | {"terms": self._portable_terms} if self.terms else self.arguments
        )
        return self.function.__module__, self.function.__name__, self.site.to_dict(), arguments

    def claiming(self, stored: Result) -> Result:
        """Return the task's stored result with what files do not hold.

        That is its own constraints, and its site, which may differ in the user's own columns.
        """
        terms = self.terms or Terms()
        return replace(stored, site=self.site).with_terms(
            constraints=terms.constraints, own=terms.own
        )


@cache
def _code_hash() -> str:
    """Return a hash of all of planlib's code, so that changed code never reuses old results."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def files_from(write: Callable[[Path], None]) -> Files:
    """Return, by name, the files that `write` puts into an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder))
        return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def _write_all(folder: Path, files: Files) -> None:
    for name, content in files.items():
        write_atomically(folder / Path(name).name, content)


def _loaded(files: Files, load: Callable[[Path], Loaded]) -> Loaded:
    """Return an answer as it will read when it is recalled, whatever becomes of the kept copy."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / Path(name).name).write_bytes(content)
        return load(Path(folder))


def execute(module: str, function: str, tables: dict[str, Any], arguments: dict[str, Any]) -> Files:
    """Run one task, here or on a Dask worker, and return the files that it wrote."""
    work = getattr(importlib.import_module(module), function)
    site = site_from_tables(tables, "site", Problems())
    return files_from(lambda folder: work(site, folder, **arguments))


def _run_here(tasks: list[Task], cores: int) -> Answers:
    """Yield each task with its files or its error, as it ends on this machine.

    Threads suffice, since a solve works in processes of its own and HiGHS releases the interpreter.
    """
    free = cores
    queue = Lock()
    turn = Condition()
    stopped = False

    def run(task: Task) -> Files:
        nonlocal free
        wanted = min(task.cores, cores)
        # In order, or small tasks would run one by one past a large one that waits.
        with queue, turn:
            turn.wait_for(lambda: free >= wanted)
            if stopped:
                raise InterruptedError
            free -= wanted
        try:
            return execute(*task.message)
        finally:
            with turn:
                free += wanted
                turn.notify_all()

    pool = ThreadPoolExecutor(cores)
    try:
        futures = {
            pool.submit(run, task): task for task in sorted(tasks, key=lambda task: -task.cores)
        }
        for future in as_completed(futures):
            yield futures[future], future.exception() or future.result()
    finally:
        stopped = True
        pool.shutdown(wait=False, cancel_futures=True)


def _run_on_dask(tasks: list[Task], address: str) -> Answers:
    """Yield each task with its files or its error, as it ends on a Dask worker."""
    try:
        import distributed
    except ImportError:
        raise InputError("scheduler needs Dask. Install planlib with its 'dask' extra.") from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler'."
        ) from None
    with client, client.as_current():
        futures = {client.submit(execute, *task.message, pure=False): task for task in tasks}
        staffed_at = time.time()
        while futures:
            if is_stopping():
                raise Interrupted
            if client.nthreads():
                staffed_at = time.time()
            elif time.time() > staffed_at + WORKER_PATIENCE:
                raise InputError(
                    f"The Dask scheduler at {address} has no workers. "
                    f"Start one with 'dask worker {address}', "
                    "then run again; finished scenarios are kept."
                )
            with suppress(TimeoutError):
                distributed.wait(list(futures), timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in futures if future.done()]:
                try:
                    answer: Files | BaseException = future.result()
                except Exception as error:
                    answer = error
                yield futures.pop(future), answer


@dataclass
class Batch:
    """Runs the tasks of studies, and keeps each answer so that it is never worked out twice.

    Answers go into the folder `kept`. Tasks run on this machine's `cores`, or on the Dask
    `scheduler` at that address. `failures` collects, by name, those that raised an error.
    """

    kept: PathLike = KEPT
    scheduler: str | None = None
    cores: int | None = None
    failures: dict[str, str] = field(default_factory=dict)
    computed: int = 0
    interrupted: bool = False  # whether the last study or `solve_once` was cut short
    used: Path | None = None  # where to note the best known plans that this batch's results rest on
    # For each plan or bound that was taken from another run, which run that was.
    borrowed: dict[str, str] = field(default_factory=dict)

    def keep(self, task: Task, files: Files) -> None:
        """Store a finished task's files, or warn that it cannot.

        Its folder appears whole, unless the system refuses to rename one.

        Args:
            task: One piece of work.
            files: Each file's content, by its name.
        """
        draft = Path(self.kept) / f".{uuid.uuid4().hex[:12]}"
        folder = Path(self.kept) / task.key
        try:
            _write_all(draft, files)
            # Another batch finished it first, or a virus scanner has the draft open.
            with suppress(OSError):
                draft.rename(folder)
            if not all((folder / Path(name).name).exists() for name in files):
                _write_all(folder, files)
        except InputError as error:
            warnings.warn(
                f"'{task.name}' is not kept, so the next run will solve it again. {error}",
                InputWarning,
                2,
            )
        shutil.rmtree(draft, ignore_errors=True)

    def recall(self, task: Task, load: Callable[[Path], Loaded]) -> Loaded | None:
        """Return a task's kept answer, or None if there is none or it is damaged.

        Args:
            task: One piece of work.
            load: Reads an answer from a task's folder.
        """
        try:
            return load(Path(self.kept) / task.key)
        except (OSError, ValueError):
            shutil.rmtree(Path(self.kept) / task.key, ignore_errors=True)
            return None

    @stoppable()
    def run(
        self,
        tasks: Sequence[Task],
        load: Callable[[Path], Loaded],
        progress: str = "",
        *,
        are_solves: bool = False,
    ) -> dict[str, Loaded]:
        """Run the tasks that are not kept, and return all answers by name.

        Failures are left out. After an interrupt, solves end with the plans that they have, which
        are not kept. Any other work has no partial answer, so it raises KeyboardInterrupt.

        Args:
            tasks: What to run, by name.
            load: Reads an answer from a task's folder.
            progress: With a title here, a bar shows how far a long run is.
            are_solves: Whether the tasks have an answer even if they are cut short.
        """
        if len({task.name for task in tasks}) < len(tasks):
            raise InputError(
                "Two scenarios have the same name. Remove the repeated value from the parameters."
            )
        recalled = {task.name: self.recall(task, load) for task in tasks}
        answers = {name: kept for name, kept in recalled.items() if kept is not None}
        errors = {}
        fresh = {}
        todo = list({task.key: task for task in tasks if task.name not in answers}.values())
        runs = (
            _run_on_dask(todo, self.scheduler)
            if self.scheduler and todo
            else _run_here(todo, self.cores or available_cores())
        )
        with closing(runs):
            for task, answer in with_bar(runs, len(todo), progress):
                if is_stopping() and not are_solves:
                    raise Interrupted
                if isinstance(answer, BaseException):
                    errors[task.key] = describe(answer)
                    continue
                fresh[task.key] = _loaded(answer, load)
                self.computed += 1
                if is_stopping():
                    self.interrupted = True
                else:
                    self.keep(task, answer)
        for task in tasks:
            if task.key in errors:
                self.failures[task.name] = errors[task.key]
            elif task.name not in answers:
                answers[task.name] = fresh[task.key]
        return {task.name: answers[task.name] for task in tasks if task.name in answers}

    def results(self, tasks: Sequence[Task]) -> dict[str, Result]:
        """Run tasks that each save a Result, and return those by name.

        Args:
            tasks: What to run, by name.
        """
        stored = self.run(tasks, load_result, "Planning" if is_watched() else "", are_solves=True)
        return {
            task.name: task.claiming(stored[task.name]) for task in tasks if task.name in stored
        }

    def records(self, tasks: Sequence[Task], progress: str = "") -> dict[str, Any]:
        """Run tasks that each write an answer.json, and return its content by name.

        Args:
            tasks: What to run, by name.
            progress: With a title here, a bar shows how far a long run is.
        """
        # Each is put in a list, since None is an answer here and not a missing one.
        boxed = self.run(
            tasks, lambda folder: [json.loads((folder / "answer.json").read_bytes())], progress
        )
        return {name: answer for name, (answer,) in boxed.items()}

    def raise_failures(self) -> None:
        """Raise an error that names each task that has failed, if any has."""
        if self.failures:
            lines = [
                f"Scenario '{name}' failed. {reason}" for name, reason in self.failures.items()
            ]
            raise ScenarioError(
                *lines, "The other scenarios finished and are kept; run again to retry only these."
            )


class ScenarioError(InputError):
    """Some scenarios of a batch failed."""

    exit_code = FAILED
