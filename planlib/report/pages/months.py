"""The figures that a site runs on, month by month."""

from collections.abc import Mapping, Sequence

import pandas as pd

from planlib.errors import InputError
from planlib.report.html import Html
from planlib.report.templating import render
from planlib.results.months import WHOLE, by_month
from planlib.results.result import Result
from planlib.studies.variants import find_names

_MONTHS_ACROSS = 13  # that fit on a page; a year that begins mid-month touches so many


def _in_pieces(table: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the table in pieces that fit on a page, each with a column `item`."""
    if table.empty:
        return []
    names = table.columns.drop(WHOLE).tolist()
    step = len(names) if len(names) <= _MONTHS_ACROSS else 12
    pieces = [names[first : first + step] for first in range(0, len(names), step)]
    pieces[0].insert(0, WHOLE)
    return [table[columns].reset_index(names="item") for columns in pieces]


def months(result: Result, totals: Mapping[str, Sequence[str]] | None = None) -> Html:
    """Return, by month, what passes, the downtime, the crews' peaks and what the work costs.

    Args:
        result: From `solve` or `evaluate`.
        totals: Sums of links to show too, such as `{"milled": ["feed 1", "feed 2"]}`.
    """
    if not isinstance(totals or {}, Mapping):
        raise InputError("parameter totals: give names with their links, as {milled: [a, b]}.")
    labels = result.site.network.links
    sums = {
        str(name): [labels.index(link) for link in find_names("totals", links, labels, "links")]
        for name, links in (totals or {}).items()
    }
    found = by_month(result, sums)
    is_stopped = found.downtime[WHOLE] > 0
    return render(
        "months.months",
        result.site,
        _in_pieces(found.passes),
        _in_pieces(found.downtime[is_stopped]),
        _in_pieces(found.availability[is_stopped]),
        found.downtime.index[~is_stopped].tolist(),
        _in_pieces(found.crew_peaks),
        _in_pieces(found.spend),
    )
