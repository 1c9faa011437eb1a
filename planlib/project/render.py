"""Running parameter files through papermill into reports."""

import json
import logging
import os
import re
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from papermill.exceptions import PapermillExecutionError

from planlib.errors import BAD_INPUT, FAILED, NO_PLAN, OK, RULES_BROKEN, InputError, suggest
from planlib.files import PathLike, drafting_folder, write_atomically
from planlib.project.page import notebook_as_html, write_index
from planlib.project.parameters import ParameterFile, find_root, read_parameters
from planlib.project.run import FOLDER_VARIABLE
from planlib.solving.search.main import compile_search

_EXIT_CODES = {"InputError": BAD_INPUT, "ConflictError": RULES_BROKEN, "NoPlanError": NO_PLAN, "ScenarioError": FAILED}
_INPUT_WARNING = re.compile(r"InputWarning: (.*)")


class _OwnPython(KernelSpecManager):
    """papermill picks a kernel by name, which may be another environment's Python."""

    def __init__(self, tables: Path) -> None:
        super().__init__()
        self.tables = tables

    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
        return KernelSpec(argv=launch, language="python", env={FOLDER_VARIABLE: str(self.tables)})


def _say(message: object) -> None:
    print(message, file=sys.stderr, flush=True)


def _execute(file: ParameterFile, values: dict[str, Any], tables: Path) -> Any:
    # papermill logs a failed cell's traceback, which `_render` reports in the user's terms.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options, kernel_spec_manager=_OwnPython(tables))

    return papermill.execute_notebook(
        str(file.notebook.absolute()),
        None,
        json.loads(json.dumps(values, default=str)),
        kernel_name="python3",
        cwd=str(file.root),
        progress_bar=sys.stderr.isatty(),
        kernel_manager_class=Manager,
    )


def _render(file: ParameterFile, overrides: Mapping[str, Any]) -> int:
    name, reports, began = file.path.stem, file.root / "reports", time.time()
    values = file.values | {key: value for key, value in overrides.items() if key in file.accepted}
    _say(f"{name}: running {file.notebook.name}")
    try:
        with drafting_folder(reports / name) as tables:
            notebook = _execute(file, values | ({"name": name} if "name" in file.accepted else {}), tables)
            page = notebook_as_html(notebook, name)
    except PapermillExecutionError as error:
        reason = (
            error.evalue
            if error.ename in _EXIT_CODES
            else f"{file.notebook.name}, cell {error.exec_count}: {error.ename}: {error.evalue}"
        )
        _say(f"{reason}\n{name}: failed. Any earlier report is unchanged.")
        return _EXIT_CODES.get(error.ename, FAILED)
    except RuntimeError as error:  # the kernel died
        _say(f"{name}: failed ({error}). Any earlier report is unchanged.")
        return FAILED
    write_atomically(reports / f"{name}.html", page)
    write_index(reports)
    printed = "".join(output.get("text", "") for cell in notebook.cells for output in cell.get("outputs", ()))
    for warning in dict.fromkeys(_INPUT_WARNING.findall(printed)):
        _say(f"Warning: {warning}")
    _say(f"{name}: wrote {os.path.relpath(reports / name)}.html in {time.time() - began:.0f} s")
    return OK


def run_reports(params: Iterable[PathLike] = (), overrides: Mapping[str, Any] | None = None) -> dict[str, int]:
    """Run each parameter file's notebook into reports/NAME.html; by default every params/*.yaml, by name.

    One failure does not stop the others. Returns an exit code for each file, 0 being success.
    """
    folder, overrides = find_root(Path.cwd()) / "params", overrides or {}
    listed = [params] if isinstance(params, str | os.PathLike) else params
    paths = [Path(path) for path in listed] or sorted([*folder.glob("*.yaml"), *folder.glob("*.yml")])
    if not paths:
        raise InputError(
            "There is no params/*.yaml here. Go to the project's folder, or start one with 'planlib init DIR'."
        )
    codes, files = {}, []
    for path in paths:
        try:
            if path.stem == "index":
                raise InputError(f"{path}: its report would replace the index. Rename it.")
            files.append(read_parameters(path))
        except InputError as error:
            _say(error)
            codes[str(path)] = BAD_INPUT
    accepted = {name for file in files for name in file.accepted}
    if files and (unknown := [name for name in overrides if name not in accepted]):
        raise InputError(
            *(f"-p {name}: no notebook has this parameter. {suggest(name, accepted, 'Remove it.')}" for name in unknown)
        )
    if files:
        compile_search(lambda: _say("Compiling the search. This happens once, and takes up to a minute."))
    return codes | {str(file.path): _render(file, overrides) for file in files}
