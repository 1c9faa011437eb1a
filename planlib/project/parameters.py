"""Parameter files: which notebook to run, and with what."""

import ast
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from planlib.cells.reading import FLAGS
from planlib.errors import InputError, Problems, suggest
from planlib.files.read_yaml import Unquoted, parse_documents, read_mapping
from planlib.folders import absolute, working_folder

# Lists of a site's names, whose empty default does not show that they are text.
_NAMES = ("gaps", "links", "nodes", "products", "stockpiles")
_NUMBER = re.compile(r"[+-]?(\d[\d_]*\.?\d*|\.\d+)([eE][+-]?\d+)?")
_ZERO_PADDED = re.compile(r"0\d+")


def shipped(folder: str) -> Path:
    """Return planlib's own notebooks/ or params/: in the installed package, or in the checkout."""
    installed = Path(str(resources.files("planlib.project") / folder))
    return installed if installed.is_dir() else Path(__file__).parents[2] / folder


def find_root(start: Path) -> Path:
    """Return the nearest folder, from `start` upwards, that holds params/."""
    start = absolute(start)
    return next(
        (folder for folder in (start, *start.parents) if (folder / "params").is_dir()), start
    )


def parse_value(text: str) -> Any:
    """Return the value of a -p: one word, or a list such as [1, 2]."""
    if text[:1] in ("[", "{"):
        return parse_documents(text, f"-p {text}")[0]
    return None if text == "None" else Unquoted(text)


def _typed(value: Any, default: Any) -> Any:
    """Return a value with its words typed like the parameter's default.

    As in a site, what a word means depends on its place: 010 is ten seconds, or the link 010.
    """
    if isinstance(value, dict):
        return {key: _typed(item, "" if key in _NAMES else None) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, default) for item in value]
    while isinstance(default, list | tuple):
        default = default[0] if default else None
    if not isinstance(value, Unquoted):
        return value
    word = value.casefold()
    if isinstance(default, bool) and word in FLAGS:
        return FLAGS[word]
    if word in ("true", "false") and not isinstance(default, str):
        return FLAGS[word]
    if (
        isinstance(default, str)
        or not _NUMBER.fullmatch(word)
        or (default is None and _ZERO_PADDED.fullmatch(word))
    ):
        return str(value)
    number = float(word.replace("_", ""))
    if "." in word or not number.is_integer():
        return number
    return int(number) if "e" in word else int(word.replace("_", ""))


@dataclass(frozen=True)
class ParameterFile:
    """One file of params/: the notebook that it names, and what it gives that notebook."""

    path: Path
    root: Path
    notebook: Path
    written: dict[str, Any]
    defaults: dict[str, Any]  # of the notebook's parameters cell
    on_request: bool  # whether it runs only when it is named

    def values(self, overrides: Mapping[str, Any]) -> dict[str, Any]:
        """Return its typed parameters, with those overrides that its notebook takes."""
        given = self.written | {
            name: value for name, value in overrides.items() if name in self.defaults
        }
        return {
            name: _typed(value, "" if name in _NAMES else self.defaults[name])
            for name, value in given.items()
        }


def for_papermill(notebook: Path) -> str:
    """Return the path with its braces doubled, as papermill takes it for a format string."""
    return str(notebook.absolute()).replace("{", "{{").replace("}", "}}")


def _defaults(notebook: Path) -> dict[str, Any]:
    import papermill

    try:
        declared = papermill.inspect_notebook(for_papermill(notebook))
    except Exception:  # nbformat has no common class for a damaged file
        raise InputError(
            f"{notebook}: is not a readable notebook. "
            "Restore it with 'planlib init' in a new folder."
        ) from None
    defaults = dict.fromkeys(declared)
    for name, parameter in declared.items():
        with suppress(ValueError, SyntaxError):
            defaults[name] = ast.literal_eval(parameter["default"])
    return defaults


def read_parameters(path: Path) -> ParameterFile:
    """Return a parameter file with its notebook. Raises InputError for an unknown name."""
    values = read_mapping(path, Problems())
    on_request = _typed(values.pop("on_request", None), False) is True
    root = find_root(path.parent)
    root = root if (root / "params").is_dir() else find_root(working_folder())
    if "notebook" not in values:
        raise InputError(
            f"{path}: names no notebook. Add a line such as 'notebook: my_site'; "
            "sites belong in params/sites/."
        )
    name = str(values["notebook"]).removesuffix(".ipynb")
    folders = (root / "notebooks", root, shipped("notebooks"))
    paths = (folder / f"{name}.ipynb" for folder in folders)
    notebook = next(filter(os.path.isfile, paths), None)  # unlike Path.is_file, it never raises
    if notebook is None:
        known = (file.stem for folder in folders for file in folder.glob("*.ipynb"))
        raise InputError(
            f"{path}: there is no notebook '{name}'. "
            f"{suggest(name, known, 'Name one in notebooks/.')}"
        )
    accepted = _defaults(notebook) | {"notebook": ""}
    if unknown := [str(key) for key in values if key not in accepted]:
        raise InputError(
            *(
                f"{path}: {notebook.name} has no parameter '{key}'. "
                f"{suggest(key, accepted, 'Remove it.')}"
                for key in unknown
            )
        )
    return ParameterFile(path, root, notebook, values, accepted, on_request)
