"""Parameter files: which notebook to run, and with what."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import yaml

from planlib.errors import InputError, Problems, suggest
from planlib.site.read_text import read_text
from planlib.site.read_yaml import describe_yaml_error, read_mapping


def shipped_notebooks() -> Path:
    """Inside an installed package, or else in the checkout."""
    installed = Path(str(resources.files("planlib.project") / "notebooks"))
    return installed if installed.is_dir() else Path(__file__).parents[2] / "notebooks"


def find_root(start: Path) -> Path:
    """The nearest folder, from `start` upwards, that holds params/."""
    start = start.absolute()
    return next((folder for folder in (start, *start.parents) if (folder / "params").is_dir()), start)


def parse_value(text: str) -> Any:
    """As papermill's -p, and also lists such as [1, 2]."""
    if text in ("True", "False", "None", "true", "false"):
        return {"true": True, "false": False}.get(text.lower())
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    try:
        return yaml.safe_load(text) if text[:1] in ("[", "{") else text
    except yaml.YAMLError:
        raise InputError(f"-p: {text} is not a valid list. Write it as '[1, 2, 3]'.") from None


@dataclass(frozen=True)
class ParameterFile:
    path: Path
    root: Path
    notebook: Path
    values: dict[str, Any]
    accepted: frozenset[str]  # the names in the notebook's parameters cell


def _declared(notebook: Path) -> frozenset[str]:
    import papermill

    try:
        return frozenset(papermill.inspect_notebook(str(notebook)))
    except Exception:  # nbformat has no common class for a damaged file
        raise InputError(
            f"{notebook}: is not a readable notebook. Restore it with 'planlib init' in a new folder."
        ) from None


def read_parameters(path: Path) -> ParameterFile:
    read_mapping(path, Problems())  # refuses repeated keys and runaway aliases
    try:
        values = yaml.safe_load(read_text(path, Problems()))
    except (yaml.YAMLError, ValueError) as error:
        raise describe_yaml_error(path, error) from None
    root = find_root(path.parent)
    root = root if (root / "params").is_dir() else find_root(Path.cwd())
    if "notebook" not in values:
        raise InputError(
            f"{path}: names no notebook. Add a line such as 'notebook: my_site'; sites belong in params/sites/."
        )
    name = str(values["notebook"]).removesuffix(".ipynb")
    folders = (root / "notebooks", root, shipped_notebooks())
    notebook = next((found for folder in folders if (found := folder / f"{name}.ipynb").is_file()), None)
    if notebook is None:
        known = (file.stem for folder in folders for file in folder.glob("*.ipynb"))
        raise InputError(f"{path}: there is no notebook '{name}'. {suggest(name, known, 'Name one in notebooks/.')}")
    accepted = _declared(notebook) | {"notebook"}
    if unknown := [str(key) for key in values if key not in accepted]:
        raise InputError(
            *(
                f"{path}: {notebook.name} has no parameter '{key}'. {suggest(key, accepted, 'Remove it.')}"
                for key in unknown
            )
        )
    return ParameterFile(path, root, notebook, values, accepted)
