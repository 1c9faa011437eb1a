"""`details`, which shows a result's terms and the record of its run as a plain dict."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from planlib.instance.own_rows import OwnStamp
from planlib.results.options import Options
from planlib.results.record import Move, Record
from planlib.results.terms import Terms

# Every other option is an argument of `solve`.
_INNER_OPTIONS = ("settle", "baseline_range", "default_seconds")
_SHOWN_OPTIONS = [field.name for field in fields(Options) if field.name not in _INNER_OPTIONS]


def _as_dict(terms: Terms, record: Record) -> dict[str, Any]:
    view = {name: value for name, value in vars(record).items() if value is not None}
    if record.moved is not None:
        view["objective_before"] = record.objective_before
        view["moved"] = [list(move) for move in record.moved]
    if terms.options:
        view["options"] = {name: getattr(terms.options, name) for name in _SHOWN_OPTIONS}
        view["interrupted"] = record.interrupted
    if terms.options or terms.freeze_until is not None or record.moved is not None:
        view["freeze_until"] = terms.freeze_until
        view["stock_levels"] = dict(terms.levels)
    if terms.options:
        view["max_moves"] = terms.max_moves
    if terms.published is not None:
        view["published"] = [[*key, day] for key, day in terms.published.items()]
    if terms.own_stamp:
        view["constraints"] = terms.own_stamp._asdict()
    return view


def _terms_in(view: Mapping[str, Any]) -> Terms:
    stamp = view.get("constraints")
    given = view.get("options") or {}
    options = {name: given[name] for name in _SHOWN_OPTIONS if name in given}
    published = view.get("published")
    return Terms(
        published=None if published is None else {(it[0], it[1]): it[2] for it in published},
        freeze_until=view.get("freeze_until"),
        levels=view.get("stock_levels") or {},
        max_moves=view.get("max_moves"),
        stored_own=OwnStamp(**stamp) if stamp else None,
        options=Options(**options) if options else None,
    )


def _record_in(view: Mapping[str, Any]) -> Record:
    record = Record(**{field.name: view.get(field.name) for field in fields(Record)})
    if view.get("interrupted"):  # the first release stored no reason for stopping
        record = replace(record, stopped="interrupted")
    if record.moved is not None:
        record = replace(record, moved=[Move(*move) for move in record.moved])
    return record


class Details(dict[str, Any]):
    """A dict for the user and for summary.json. planlib itself reads `terms` and `record`."""

    terms: Terms
    record: Record

    @staticmethod
    def of(terms: Terms, record: Record, shown: Mapping[str, Any] | None = None) -> "Details":
        """Return the view of these values. `shown` is that view, where it is known already."""
        details = Details(_as_dict(terms, record) if shown is None else shown)
        details.terms = terms
        details.record = record
        return details

    @staticmethod
    def read(view: Mapping[str, Any]) -> "Details":
        """Return the details that a stored or hand-made dict shows, with every entry kept."""
        return Details.of(_terms_in(view), _record_in(view), view)
