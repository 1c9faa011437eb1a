"""YAML read as plain text, so that No and 007 stay names, and rows keep their line numbers."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from planlib.cells.columns import Table
from planlib.cells.reading import as_key
from planlib.cells.sheets import Sheet, Source
from planlib.errors import InputError, Place, Problems
from planlib.files.read_text import decoded, read_bytes
from planlib.limits import MAX_ROWS, MAX_YAML_VALUES, SITE_FILES

_MAX_DEPTH = 20
_NOTHING = ("", "~", "null", "Null", "NULL")


class Unquoted(str):
    """Text that stood without quotes, and so may be meant as a number or a flag."""


class _Mapping(dict[str, Any]):
    """A YAML mapping that knows the line of itself and of each key."""

    def __init__(self, line: int) -> None:
        super().__init__()
        self.line = line
        self.lines: dict[str, int] = {}


class _Composer:
    """Builds values from the parser's events, and refuses aliases that would expand too far."""

    def __init__(self, path: Path | str, events: Iterator[Any]) -> None:
        self.path = path
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.size = 0

    def refuse(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.path}: line {event.start_mark.line + 1}: {message}")

    def value(self, event: Any, depth: int = 0) -> Any:
        """Return the value that begins with this event."""
        before = self.size
        self.size += 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(
                    event, f"*{event.anchor} has no anchor above it. Quote it if it is a name."
                )
            value, size = self.anchors[event.anchor]
            self.size += size
        elif isinstance(event, yaml.ScalarEvent) and event.style:  # in quotes
            value = event.value
        elif isinstance(event, yaml.ScalarEvent):
            value = None if event.value in _NOTHING else Unquoted(event.value)
        elif depth > _MAX_DEPTH:
            raise self.refuse(event, "is nested too deeply. A table is a list of flat rows.")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self.until(yaml.SequenceEndEvent)]
        else:
            value = self.mapping(event, depth)
        if self.size > MAX_YAML_VALUES:
            raise self.refuse(
                event, f"expands past the limit of {MAX_YAML_VALUES:,} values. Use fewer aliases."
            )
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = value, self.size - before
        return value

    def until(self, end: type) -> Iterator[Any]:
        """Return the events up to the next one of this kind, which is used up."""
        return takewhile(lambda event: not isinstance(event, end), self.events)

    def mapping(self, start: Any, depth: int) -> _Mapping:
        mapping = _Mapping(start.start_mark.line + 1)
        for event in self.until(yaml.MappingEndEvent):
            key = str(self.value(event, depth + 1))
            value = self.value(next(self.events), depth + 1)
            if key == "<<":
                for merged in value if isinstance(value, list) else [value]:
                    if not isinstance(merged, dict):
                        raise self.refuse(event, "<< must be followed by the alias of a row.")
                    mapping.update(merged | mapping)
                continue
            if key in mapping.lines:
                raise self.refuse(event, f"'{key}' appears twice. Keep one.")
            if (
                start.flow_style
                and value is None
                and mapping
                and re.fullmatch(r"\d+(\.\d+)?%?", key)
            ):
                whole = f"{next(reversed(mapping.values()))},{key}"
                raise self.refuse(
                    event,
                    f"the comma in {whole} ends the value. Put the number in quotes, or drop it.",
                )
            mapping[key] = value
            mapping.lines[key] = event.start_mark.line + 1
        return mapping


def _describe_error(path: Path | str, error: Exception) -> InputError:
    mark = getattr(error, "problem_mark", None)
    line = f"line {mark.line + 1}: " if mark else ""
    return InputError(
        f"{path}: {line}is not valid YAML ({getattr(error, 'problem', None) or error}). "
        "Check brackets, quotes and indentation (spaces, not tabs) on and above that line."
    )


def parse_documents(text: str, source: Path | str) -> list[Any]:
    text = text.replace("\u00a0", " ")  # pasted from mail or a web page
    try:
        events = iter(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
        composer = _Composer(source, events)
        return [
            composer.value(next(events))
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except (yaml.YAMLError, UnicodeError) as error:
        raise _describe_error(source, error) from None


def read_mapping(path: Path, problems: Problems) -> _Mapping:
    documents = parse_documents(decoded(read_bytes(path, SITE_FILES), path, problems), path)
    documents = [document for document in documents if document is not None]
    if len(documents) != 1 or not isinstance(documents[0], _Mapping):
        raise InputError(
            f"{path}: is not one document of 'name: value' entries. "
            "See the example that 'planlib init' writes."
        )
    return documents[0]


def _rows(place: Place, content: Any, table: Table, problems: Problems) -> Sheet:
    sheet = Sheet(place)
    if not isinstance(content, list | None) or len(content or ()) > MAX_ROWS:
        problems.add(
            place, f"must be a list of at most {MAX_ROWS:,} rows. Start each row with '- '."
        )
        return sheet
    for number, row in enumerate(content or (), 1):
        if isinstance(row, _Mapping):
            sheet.rows.append((Place(place.file, place.table, number, row.line), row))
        elif row is not None:
            problems.add(
                Place(place.file, place.table, number), "is not a row. Write it as {column: value}."
            )
    return sheet


def open_yaml(path: Path, problems: Problems) -> dict[str, Source]:
    """Return the tables by their names as written."""
    document = read_mapping(path, problems)
    settings = Sheet(Place(str(path), "settings"))
    sources = {}
    for name, content in document.items():
        key = as_key(name)
        place = Place(str(path), name)
        if key == "format":
            settings.rows.append(
                (Place(str(path), "settings", line=document.lines.get(name, 0)), {name: content})
            )
        elif key == "settings" and isinstance(content, _Mapping):
            for setting, value in content.items():
                settings.rows.append(
                    (Place(str(path), name, line=content.lines.get(setting, 0)), {setting: value})
                )
            sources[name] = Source.of(settings)
        elif key == "settings":
            raise InputError(f"{place}: must be a mapping. Write it as 'settings: {{days: 365}}'.")
        else:
            sources[name] = Source(place, partial(_rows, place, content))
    return sources
