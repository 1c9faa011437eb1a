"""A pandas table as a CSV file."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from planlib.files.writing import write_csv
from planlib.folders import PathLike

_DIGITS = 12
_ROWS_AT_ONCE = 100_000


def _rounded(column: pd.Series) -> pd.Series:
    """Return the column rounded to significant digits, which mean the same in any unit."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return pd.Series(
        np.array([float(f"{value:.{_DIGITS}g}") for value in values], dtype=float)[codes]
    )


def _cells(table: pd.DataFrame, timed: bool) -> Iterable[tuple[Any, ...]]:
    columns = []
    for _, column in table.items():
        if column.dtype.kind == "M":
            codes, days = pd.factorize(column)
            columns.append(
                np.array([*days.strftime("%Y-%m-%d %H:%M" if timed else "%Y-%m-%d"), ""])[
                    codes
                ].tolist()
            )
        else:
            column = _rounded(column) if column.dtype.kind == "f" else column
            columns.append(column.astype(object).where(column.notna(), None).tolist())
    return zip(*columns, strict=True)


def has_clock_times(table: pd.DataFrame) -> bool:
    columns = (column for _, column in table.select_dtypes("datetime").items())
    return any((column > column.dt.normalize()).any() for column in columns)


def write_table(path: PathLike, table: pd.DataFrame) -> None:
    timed = has_clock_times(table)
    chunks = (
        table.iloc[first : first + _ROWS_AT_ONCE] for first in range(0, len(table), _ROWS_AT_ONCE)
    )
    write_csv(
        path, list(table.columns), chain.from_iterable(_cells(chunk, timed) for chunk in chunks)
    )
