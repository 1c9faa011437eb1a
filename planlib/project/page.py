"""Executed notebooks as single HTML files that work offline, and the index of them."""

from html.parser import HTMLParser
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader
from nbconvert import HTMLExporter

from planlib.files.outputs import is_kept_copy

_TEMPLATES = Path(__file__).parent / "templates"
_EXPORTS = {
    "budget.xlsx": "Budget",
    "plan.xlsx": "Workbook",
    "plan.ics": "Calendar",
    "plan.xml": "Project file",
}
_PLAN_TITLE = "Shutdown plan"


class _Summary(HTMLParser):
    """The first title, subtitle and finding of a report."""

    def __init__(self, page: str) -> None:
        super().__init__()
        self.found: dict[str, str] = {}
        self.reading: str | None = None
        self.feed(page)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        part = "title" if tag == "h1" else dict(attrs).get("class")
        if site := dict(attrs).get("data-site"):
            self.found.setdefault("site", site)
        self.reading = (
            part if part in ("title", "subtitle", "finding") and part not in self.found else None
        )

    def handle_endtag(self, tag: str) -> None:
        self.reading = None

    def handle_data(self, data: str) -> None:
        if self.reading:
            self.found[self.reading] = self.found.get(self.reading, "") + data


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
        template_file="report.html.j2", template_paths=[str(_TEMPLATES)], exclude_anchor_links=True
    )
    resources = {"title": _Summary(shown).found.get("title", name), "links": _links(name, folder)}
    return str(exporter.from_notebook_node(notebook, resources)[0])


def index_page(*folders: Path) -> str:
    """Return the index of these folders' reports. A later folder's replaces an earlier one's."""
    found = {
        page.stem: page for folder in folders for page in folder.glob("*.html") if page.is_file()
    }
    pages = [
        page for name, page in sorted(found.items()) if name != "index" and not is_kept_copy(page)
    ]
    reports = [
        {
            "title": page.stem,
            "name": page.stem,
            "site": "",
            "subtitle": "",
            "link": quote(page.name),
        }
        | _Summary(page.read_text(encoding="utf-8", errors="replace")).found
        for page in pages
    ]
    sites: dict[str, list[dict[str, str]]] = {}
    for report in sorted(reports, key=lambda report: report["title"] != _PLAN_TITLE):
        beside = sites.setdefault(report["subtitle"], [])
        twin = any(other["title"] == report["title"] for other in beside)
        beside.append(
            report | {"title": f"{report['title']} ({report['name']})"} if twin else report
        )
    sites = dict(sorted(sites.items(), key=lambda site: -len(site[1])))
    template = Environment(loader=FileSystemLoader(_TEMPLATES), autoescape=True).get_template(
        "index.html.j2"
    )
    return template.render(sites=sites)
