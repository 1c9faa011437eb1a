"""Executed notebooks as single HTML files that work offline."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from nbconvert import HTMLExporter

from planlib.project.folding import folded
from planlib.project.index import TEMPLATES, Summary
from planlib.report.html import unwrapped

_EXPORTS = {
    "budget.xlsx": "Budget",
    "plan.xlsx": "Workbook",
    "plan.ics": "Calendar",
    "changes-by-crew.xlsx": "Changes by crew",
    "plan.xml": "Project file",
}


def _links(name: str, folder: Path | None) -> dict[str, list[tuple[str, str]]]:
    """Return links to a report's files: its plan's exports for the page's top, and then all."""
    files = (
        sorted(path.relative_to(folder) for path in folder.rglob("[!.]*") if path.is_file())
        if folder
        else []
    )
    links = {file.as_posix(): quote(f"{name}/{file.as_posix()}") for file in files}
    return {
        "exports": [(title, links[file]) for file, title in _EXPORTS.items() if file in links],
        "files": list(links.items()),
    }


def notebook_as_html(notebook: Any, name: str, folder: Path | None = None) -> str:
    """Return an executed notebook as a page that loads nothing from the internet."""
    shown = "".join(
        output.get("data", {}).get("text/html", "")
        for cell in notebook.cells
        for output in cell.get("outputs", ())
    )
    exporter = HTMLExporter(
        template_file="report.html.j2",
        template_paths=[str(TEMPLATES)],
        exclude_anchor_links=True,
        filters={"folded": folded, "unwrapped": unwrapped},
    )
    found = Summary(shown).found
    resources = {
        "title": found.get("title", name),
        "plan": found.get("data-plan", "the plan that this run saved"),
        "links": _links(name, folder),
    }
    return str(exporter.from_notebook_node(notebook, resources)[0])
