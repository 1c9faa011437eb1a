"""Running parameter files through papermill into reports."""

import json
import logging
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from papermill.exceptions import PapermillExecutionError

from planlib.engine.workers.compiling import compile_search
from planlib.engine.workers.supervisor import COMPILING
from planlib.errors import BAD_INPUT, FAILED, OK, InputError, suggest
from planlib.files.outputs import check_destination, drafting_folder
from planlib.files.provenance import listed_and_unedited, written_by_users
from planlib.files.writing import write_atomically
from planlib.folders import PathLike, working_folder
from planlib.project.index import index_page
from planlib.project.page import notebook_as_html
from planlib.project.parameters import ParameterFile, find_root, for_papermill, read_parameters
from planlib.project.run import FOLDER_VARIABLE, used_by
from planlib.studies.batch import KEPT
from planlib.studies.best_known import is_outdated
from planlib.wording import listed

_ERRORS: list[type[InputError]] = [InputError, *InputError.__subclasses__()]
_EXIT_CODES = {kind.__name__: kind.exit_code for kind in _ERRORS}
_PASSES = 2  # of writing reports again; kept solves make that quick
_INPUT_WARNING = re.compile(r"InputWarning: (.*)")


class _OwnPython(KernelSpecManager):
    """Starts this Python as the kernel. By name, papermill might pick another environment's."""

    def __init__(self, tables: Path) -> None:
        super().__init__()
        self.tables = tables

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        launch = [
            sys.executable,
            "-m",
            "ipykernel_launcher",
            "-f",
            "{connection_file}",
            "--log-level=CRITICAL",
        ]
        return KernelSpec(
            argv=launch,
            language="python",
            env={FOLDER_VARIABLE: str(self.tables).replace("$", "$$")},
        )


def _say(message: object) -> None:
    print(message, file=sys.stderr, flush=True)


def _execute(file: ParameterFile, values: dict[str, Any], tables: Path) -> Any:
    """Return the notebook as executed by papermill, with its tables written into `tables`."""
    # papermill logs a failed cell's traceback, which `_render` reports in the user's terms.
    # So does asyncio, now and then, for a cell that was stopped.
    for logger in ("papermill", "asyncio"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options, kernel_spec_manager=_OwnPython(tables))

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options, stderr=kernel_log)

    tables.mkdir()
    # A kernel that is stopped may print a traceback, which matters only if it dies unasked.
    with tempfile.TemporaryFile() as kernel_log:
        try:
            return papermill.execute_notebook(
                for_papermill(file.notebook),
                None,
                json.loads(json.dumps(values, default=str)),
                kernel_name="python3",
                cwd=str(file.root),
                progress_bar=sys.stderr.isatty(),
                kernel_manager_class=Manager,
            )
        except RuntimeError as error:
            kernel_log.seek(0)
            last_words = kernel_log.read().decode(errors="replace").strip().splitlines()[-1:]
            raise RuntimeError(": ".join([str(error), *last_words])) from None


def _from_here(path: Path) -> str:
    try:
        return os.path.relpath(path)
    except (ValueError, OSError):  # it is on another drive, or the working folder has gone
        return str(path)


def _write_report(file: ParameterFile, values: dict[str, Any]) -> Any:
    """Run the notebook, and return it. Page, tables and index go into place only if it ends."""
    name = file.path.stem
    reports = file.root / "reports"
    named = [file.root / value for value in values.values() if isinstance(value, str)]
    inputs = written_by_users(filter(os.path.isfile, named))  # unlike Path.is_file, it never raises
    folder = reports / name
    check_destination(folder, [path.name for path in folder.glob("*.*") if path not in inputs])
    retired = [
        str(path.relative_to(reports))
        for path in listed_and_unedited(folder)
        if path not in named and path.parent not in named
    ]
    if "name" in file.defaults:
        values = values | {"name": name}
    with drafting_folder(reports, inputs, retired) as draft:
        notebook = _execute(file, values, draft / name)
        if any(cell.metadata.papermill.status != "completed" for cell in notebook.cells):
            raise InterruptedError
        write_atomically(draft / f"{name}.html", notebook_as_html(notebook, name, draft / name))
        write_atomically(draft / "index.html", index_page(reports, draft))
    return notebook


def _failure(file: ParameterFile, error: Exception) -> tuple[str, int]:
    if isinstance(error, InputError):
        return str(error), error.exit_code
    if isinstance(error, PapermillExecutionError) and error.ename in _EXIT_CODES:
        return error.evalue, _EXIT_CODES[error.ename]
    if isinstance(error, PapermillExecutionError) and error.ename != "KeyboardInterrupt":
        return (
            f"{file.notebook.name}, cell {error.exec_count}: {error.ename}: {error.evalue}",
            FAILED,
        )
    if isinstance(error, RuntimeError):
        return f"The notebook's Python ended ({error}).", FAILED
    return f"{file.notebook.name} was stopped before its last cell.", FAILED


def _render(file: ParameterFile, overrides: Mapping[str, Any]) -> int:
    """Write one report, say how that went, and return an exit code."""
    name = file.path.stem
    began = time.time()
    _say(f"{name}: running {file.notebook.name}")
    with suppress(OSError):
        used_by(file.root, name).unlink()
    try:
        notebook = _write_report(file, file.values(overrides))
    except (InputError, PapermillExecutionError, RuntimeError, InterruptedError) as error:
        reason, code = _failure(file, error)
        _say(f"{reason}\n{name}: failed. Any earlier report is unchanged.")
        return code
    printed = "".join(
        output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", ())
    )
    for warning in dict.fromkeys(_INPUT_WARNING.findall(printed)):
        _say(f"Warning: {warning}")
    _say(
        f"{name}: wrote {_from_here(file.root / 'reports' / name)}.html in "
        f"{time.time() - began:.0f} s"
    )
    return OK


def _outdated(root: Path, name: str) -> bool:
    return is_outdated(used_by(root, name), root / KEPT)


def _render_all(files: list[ParameterFile], overrides: Mapping[str, Any]) -> dict[str, int]:
    """Write the reports, and return their exit codes.

    Reports on one site share its best plan, so one is written again if a later one betters it.
    """
    # A site's own plan comes first.
    files = sorted(files, key=lambda file: "method" not in file.defaults)
    codes = {str(file.path): _render(file, overrides) for file in files}
    for file in files * _PASSES:
        if codes[str(file.path)] == OK and _outdated(file.root, file.path.stem):
            _say(f"{file.path.stem}: a later report found a better plan or bound for its site.")
            codes[str(file.path)] = _render(file, overrides)
    for root in dict.fromkeys(file.root for file in files):
        names = (page.stem for page in sorted((root / "reports").glob("*.html")))
        if outdated := [name for name in names if _outdated(root, name)]:
            _say(
                f"{listed(outdated)}: the site now has a better plan or bound. "
                "Run each again to take it."
            )
    return codes


def run_reports(
    params: Iterable[PathLike] = (), overrides: Mapping[str, Any] | None = None
) -> dict[str, int]:
    """Run each parameter file's notebook into reports/NAME.html, and return the exit codes.

    One failure does not stop the others. The exit code for each file is 0 on success.

    Args:
        params: The parameter files. By default, every params/*.yaml.
        overrides: Parameters to replace in all of them.
    """
    folder = find_root(working_folder()) / "params"
    overrides = overrides or {}
    listed = [params] if isinstance(params, str | os.PathLike) else list(params)
    paths = [Path(path) for path in listed] or sorted(
        [*folder.glob("*.yaml"), *folder.glob("*.yml")]
    )
    if not paths:
        raise InputError(
            "There is no params/*.yaml here. "
            "Go to the project's folder, or start one with 'planlib init DIR'."
        )
    codes = {}
    files = []
    for path in paths:
        try:
            if path.stem == "index":
                raise InputError(f"{path}: its report would replace the index. Rename it.")
            files.append(read_parameters(path))
        except InputError as error:
            _say(error)
            codes[str(path)] = BAD_INPUT
    skipped = [file.path.name for file in files if file.on_request]
    if skipped and not listed:
        _say(
            f"These run only when named, as in 'planlib report params/{skipped[0]}': "
            f"{', '.join(skipped)}."
        )
        files = [file for file in files if not file.on_request]
    accepted = {name for file in files for name in file.defaults}
    unknown = [name for name in overrides if name not in accepted]
    if files and unknown:
        raise InputError(
            *(
                f"-p {name}: no notebook has this parameter. "
                f"{suggest(name, accepted, 'Remove it.')}"
                for name in unknown
            )
        )
    if files:
        compile_search(lambda: _say(COMPILING))
    return codes | _render_all(files, overrides)
