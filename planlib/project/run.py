"""A notebook's link to its project: where its site, kept results and tables are."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from planlib.project.parameters import find_root
from planlib.report.exports import export
from planlib.report.html import Html, heading, paragraph, table
from planlib.site.read import read_site
from planlib.solving.result import Result
from planlib.solving.store import versions, write_table
from planlib.studies.batch import Batch

FOLDER_VARIABLE = "PLANLIB_REPORT_FOLDER"  # set by `planlib report`, which moves the files into place on success


class Run:
    """Opens `site`. Paths are relative to the project, wherever the notebook was started."""

    def __init__(self, name: str, site: str, scheduler: str | None = None) -> None:
        self.root = find_root(Path.cwd())
        self.site = read_site(self.path(site))
        self.batch = Batch(self.root / ".planlib" / "kept", scheduler)
        self.folder = Path(os.environ.get(FOLDER_VARIABLE) or self.root / "reports" / name)

    def path(self, relative: str) -> Path:
        target = self.root / Path(relative).expanduser()
        return target.relative_to(Path.cwd()) if target.is_relative_to(Path.cwd()) else target

    def title(self, question: str, note: str = "") -> Html:
        site = self.site
        period = f"{site.days} days" + (f" from {site.horizon.start_date:%d %B %Y}" if site.horizon.start_date else "")
        return heading(question, 1) + paragraph(f"{site.name}, {period}.", note, style="subtitle")

    def save_tables(self, **tables: pd.DataFrame) -> None:
        for name, frame in tables.items():
            write_table(self.folder / f"{name}.csv", frame)

    def save_plan(self, result: Result, subfolder: str = "") -> None:
        """The result's files, and its plan for Excel, calendars and Microsoft Project."""
        result.save(self.folder / subfolder)
        for suffix in (".xlsx", ".ics", ".xml") if self.site.horizon.start_date else (".xlsx",):
            export(result, self.folder / subfolder / f"plan{suffix}")

    def record(self, **parameters: Any) -> Html:
        """What it takes to repeat the run."""
        rows = [
            (name, value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False))
            for name, value in parameters.items()
        ]
        rows += [
            ("site hash", self.site.fingerprint),
            ("versions", ", ".join(f"{name} {number}" for name, number in versions().items())),
        ]
        return heading("About this run") + table(
            pd.DataFrame(rows, columns=["name", "value"]), {"name": "Parameter", "value": "Value"}
        )
