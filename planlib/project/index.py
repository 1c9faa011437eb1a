"""The index of a project's reports: a card for each, read from its own first page."""

from collections import Counter
from dataclasses import dataclass
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader

from planlib.files.outputs import is_kept_copy

TEMPLATES = Path(__file__).parent / "templates"
_FIRST = ("Shutdown plan", "What will the plan really")  # how the titles of those reports begin
# The part of a card that an element gives, by its parent's class and its own class or tag.
_PARTS = {
    ("", "h1"): "title",
    ("", "subtitle"): "subtitle",
    ("", "finding"): "finding",
    ("finding", "strong"): "decision",
    ("card", "label"): "label",
    ("card", "b"): "figure",
    ("card", "unit"): "unit",
}
_NEVER_CLOSED = ("img", "source", "br", "meta", "link", "hr")


class Summary(HTMLParser):
    """The first of each part that a report's page has, in `found`."""

    def __init__(self, page: str) -> None:
        super().__init__()
        self.found: dict[str, str] = {}
        self._open: list[tuple[str, str | None]] = []  # each element's name, and its part
        self.feed(page)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        for attribute in ("data-site", "data-article", "data-plan", "srcset"):
            if value := given.get(attribute):
                self.found.setdefault(attribute, value)
        if tag in _NEVER_CLOSED:
            return
        name = given.get("class") or tag
        parent = self._open[-1][0] if self._open else ""
        part = _PARTS.get((parent, name)) or _PARTS.get(("", name))
        self._open.append((name, None if part in self.found else part))

    def handle_endtag(self, tag: str) -> None:
        if tag not in _NEVER_CLOSED:
            del self._open[-1:]

    def handle_data(self, data: str) -> None:
        for _, part in self._open:
            if part:
                self.found[part] = self.found.get(part, "") + data


@dataclass
class _Card:
    name: str
    link: str
    title: str
    site: str
    subtitle: str
    sentence: str
    label: str  # of the figure
    figure: str
    unit: str
    picture: str
    cites_article: bool

    @property
    def rank(self) -> int:
        """A site's plan comes first, then its forecast, the article's studies and the rest."""
        kinds = [*map(self.title.startswith, _FIRST), self.cites_article, True]
        return kinds.index(True)


def _card(page: Path) -> _Card:
    found = Summary(page.read_text(encoding="utf-8", errors="replace")).found
    picture = found.get("srcset", "")
    return _Card(
        name=page.stem,
        link=quote(page.name),
        title=found.get("title", page.stem),
        site=found.get("data-site", ""),
        subtitle=found.get("subtitle", ""),
        sentence=found.get("decision") or found.get("finding", ""),
        label=found.get("label", ""),
        figure=found.get("figure", ""),
        unit=found.get("unit", ""),
        picture=picture if picture.startswith("data:image/") else "",
        cites_article="data-article" in found,
    )


def index_page(*folders: Path) -> str:
    """Return the index of these folders' reports. A later folder's replaces an earlier one's."""
    pages = {
        page.stem: page for folder in folders for page in folder.glob("*.html") if page.is_file()
    }
    cards = [
        _card(page)
        for name, page in sorted(pages.items())
        if name != "index" and not is_kept_copy(page)
    ]
    sites: dict[str, list[_Card]] = {}
    for card in sorted(cards, key=lambda card: card.rank):
        sites.setdefault(card.site, []).append(card)
    groups = sorted(sites.values(), key=lambda group: (group[0].rank, -len(group)))
    for suffix in ("site", "name"):
        titles = Counter(card.title for card in cards)
        for card in (card for card in cards if titles[card.title] > 1):
            card.title = f"{card.title} — {getattr(card, suffix)}"
    templates = Environment(loader=FileSystemLoader(TEMPLATES), autoescape=True)
    return templates.get_template("index.html.j2").render(groups=groups)
