"""Executed notebooks as single HTML files that work offline, and the index of them."""

from html.parser import HTMLParser
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader
from nbconvert import HTMLExporter

from planlib.formats.outputs import is_kept_copy

_TEMPLATES = Path(__file__).parent / "templates"


class _Summary(HTMLParser):
    """The first title, subtitle and finding of a report."""

    def __init__(self, page: str) -> None:
        super().__init__()
        self.found: dict[str, str] = {}
        self.reading: str | None = None
        self.feed(page)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        part = "title" if tag == "h1" else dict(attrs).get("class")
        self.reading = part if part in ("title", "subtitle", "finding") and part not in self.found else None

    def handle_endtag(self, tag: str) -> None:
        self.reading = None

    def handle_data(self, data: str) -> None:
        if self.reading:
            self.found[self.reading] = self.found.get(self.reading, "") + data


def notebook_as_html(notebook: Any, name: str) -> str:
    """nbconvert's own templates load scripts from the internet, so this uses one without any."""
    shown = "".join(
        output.get("data", {}).get("text/html", "") for cell in notebook.cells for output in cell.get("outputs", ())
    )
    exporter = HTMLExporter(template_file="report.html.j2", template_paths=[str(_TEMPLATES)], exclude_anchor_links=True)
    return str(exporter.from_notebook_node(notebook, {"title": _Summary(shown).found.get("title", name)})[0])


def index_page(*folders: Path) -> str:
    """Of the reports in these folders, where a later folder's replaces an earlier one's."""
    found = {page.stem: page for folder in folders for page in folder.glob("*.html") if page.is_file()}
    pages = [page for name, page in sorted(found.items()) if name != "index" and not is_kept_copy(page)]
    reports = [
        {"title": page.stem, "link": quote(page.name)}
        | _Summary(page.read_text(encoding="utf-8", errors="replace")).found
        for page in pages
    ]
    template = Environment(loader=FileSystemLoader(_TEMPLATES), autoescape=True).get_template("index.html.j2")
    return template.render(reports=reports)
