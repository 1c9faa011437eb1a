"""`init`: a project to start from."""

import re
import uuid
import warnings
from pathlib import Path

import nbformat

from planlib.engine.workers.process import launch
from planlib.files.read_site import read_site
from planlib.files.write_site import site_as_workbook
from planlib.files.writing import write_atomically, writing
from planlib.folders import PathLike
from planlib.project.parameters import shipped

_EXAMPLE = Path(__file__).parent / "example"
_NOTEBOOK_INPUTS = (
    "sites/coal.yaml",
    "sites/coal-complex.yaml",
    "sites/iron-ore.yaml",
    "sites/two-plants.yaml",
    "plans/two-plants-calendar.csv",
)
_CASE_STUDY = (
    "case-study.yaml",
    "case-study-forecast.yaml",
    "gap.yaml",
    "penalty.yaml",
    "product-limits.yaml",
    "random-scenarios.yaml",
)
_DEFAULTS = {
    "site": '"params/sites/my-site.xlsx"',
    "plan": '"params/plans/my-plan.csv"',
    "links": '["sales"]',
    "common_limit": "42",
}
_ON_REQUEST = b"on_request: true   # takes minutes, so a bare 'planlib report' leaves it out\n"


def _on_the_users_site(notebook: Path) -> bytes:
    """Return a notebook whose parameters, where they name a site or its parts, name the example."""
    content = nbformat.read(notebook, as_version=4)
    for cell in content.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            for name, value in _DEFAULTS.items():
                stated = rf'^{name} = ("[^"]+"|\[".*"\]|\d+)'
                cell.source = re.sub(stated, f"{name} = {value}", cell.source, flags=re.MULTILINE)
    return f"{nbformat.writes(content)}\n".encode()


def init(folder: PathLike) -> list[Path]:
    """Write an example workbook, the case study and the notebooks into a folder.

    It returns the files that it wrote, and overwrites none.

    Args:
        folder: Where to write. It is made if need be.
    """
    root = Path(folder)
    files = {
        root / "notebooks" / notebook.name: _on_the_users_site(notebook)
        for notebook in shipped("notebooks").glob("*.ipynb")
    }
    for source in (path for path in _EXAMPLE.rglob("*") if path.is_file()):
        target = root / source.relative_to(_EXAMPLE)
        if source.parent.name == "sites":
            site = read_site(source).with_settings(calendar_id=f"site-{uuid.uuid4().hex}")
            files[target.with_suffix(".xlsx")] = site_as_workbook(site)
        else:
            files[target] = source.read_bytes()
    files |= {
        root / "params" / name: (shipped("params") / name).read_bytes() for name in _NOTEBOOK_INPUTS
    }
    for name in _CASE_STUDY:
        files[root / "params" / name] = (shipped("params") / name).read_bytes() + _ON_REQUEST
    written = sorted(path for path in files if not path.exists() and not path.is_symlink())
    for path in written:
        write_atomically(path, files[path])
    with writing(root / "reports"):
        (root / "reports").mkdir(exist_ok=True)
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):  # it ends by itself
        launch("planlib.engine.workers.compiling:compile_search")  # while the user looks round
    return written
