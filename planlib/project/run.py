"""A notebook's link to its project: where its site, kept results and tables are."""

import json
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from planlib.engine.changes import changes_in
from planlib.errors import InputWarning
from planlib.files.exports import export_all
from planlib.files.exports.changes import write_changes
from planlib.files.outputs import drafting_folder
from planlib.files.provenance import listed_and_unedited
from planlib.files.read_site import read_site
from planlib.files.results.save import SITE_FILE, protected_files, versions
from planlib.files.write_site import write_site
from planlib.files.write_table import write_table
from planlib.folders import absolute, working_folder
from planlib.project.parameters import find_root
from planlib.report.html import Html
from planlib.report.templating import render
from planlib.results.result import Result
from planlib.site.site import Site
from planlib.studies.batch import KEPT, Batch
from planlib.studies.forecast.forecast import Forecast

# Set by `planlib report`, which moves the files into place on success.
FOLDER_VARIABLE = "PLANLIB_REPORT_FOLDER"
_TRIALS = "trials"
_LONGEST_NAME = 50
_EXPORTS = ("plan.xlsx", "plan.ics", "plan.xml", "plan-[0-9]*")


def used_by(root: Path, name: str) -> Path:
    """Return the file in which a report notes the best known plans that it rests on."""
    return root / KEPT.parent / "used" / f"{Path(name).name}.json"


class Run:
    """A notebook's link to its project: its `site`, its `batch` of kept results, and its `folder`.

    `name` is the report's, and `scheduler` the address of a Dask scheduler, if there is one. Paths
    are relative to the project, wherever the notebook was started. Only `planlib report` replaces
    the files of a finished report: any other run then writes to reports/trials/NAME.
    """

    def __init__(self, name: str, site: str, scheduler: str | None = None) -> None:
        self.root = find_root(working_folder())
        self.site = read_site(self.path(site))
        self.batch = Batch(self.root / KEPT, scheduler, used=used_by(self.root, name))
        reports = self.root / "reports"
        self._is_report = FOLDER_VARIABLE in os.environ
        self._is_trial = not self._is_report and (reports / f"{name}.html").exists()
        self._trial = PurePosixPath("reports", _TRIALS, name)
        self.folder = Path(os.environ.get(FOLDER_VARIABLE) or reports / name)
        if self._is_trial:
            self.folder = self.root / self._trial
            print(f"The report stays as it is. This run's files go to {self._trial}.")

    def path(self, relative: str) -> Path:
        """Return the path of a file that is given relative to the project.

        Args:
            relative: The path as a parameter gives it.
        """
        target = self.root / Path(relative).expanduser()
        return (
            target.relative_to(working_folder())
            if target.is_relative_to(working_folder())
            else target
        )

    def optional_path(self, given: Any) -> Any:
        """Return `path` of a parameter that names a file or several, and any other value as it is.

        Args:
            given: The parameter's value.
        """
        if isinstance(given, list):
            return [self.optional_path(each) for each in given]
        return self.path(given) if isinstance(given, str) else given

    def keep_site(self, site: Site, folder: str) -> tuple[Site, str]:
        """Write a site as it stands today, and return it as read back, with its path.

        It is written in the form of the run's own site.

        Args:
            site: From `as_of` or `roll`.
            folder: It goes into a subfolder of this, which is named for today.
        """
        horizon = site.horizon
        day = f"day-{horizon.days_rolled + horizon.day_at(0)}"
        if horizon.start_date:
            day = str(horizon.moment(0).date())
        if self._is_trial or (not self._is_report and self.path(f"{folder}/{day}").exists()):
            folder = str(self._trial / "history")
        suffix = ".xlsx" if any(path.suffix == ".xlsx" for path in self.site.sources) else ".yaml"
        names = (f"{day}-{number}" if number > 1 else str(day) for number in count(1))
        places = (PurePosixPath(folder, name, f"site{suffix}") for name in names)
        kept = str(
            next(it for it in places if absolute(self.path(str(it))) not in self.site.sources)
        )
        write_site(site, self.path(kept), self.site.sources)
        with warnings.catch_warnings(
            action="ignore", category=InputWarning
        ):  # the roll has said it
            return read_site(self.path(kept)), kept

    def keep_plan(self, result: Result, kept_site: str) -> str:
        """Write a plan beside the site from `keep_site`, and return its path.

        Args:
            result: The result whose plan is to be used from now on.
            kept_site: The path that `Run.keep_site` gave.
        """
        kept = str(PurePosixPath(kept_site).with_name("plan"))
        if not self.batch.interrupted:
            result.save(self.path(kept))
        return kept

    def title(self, question: str, note: str = "", site: Site | None = None) -> Html:
        """Return the report's heading, with the name and horizon of its site, or of another.

        Args:
            question: The heading's text.
            note: A line to put under it.
            site: The other site.
        """
        return render("plan.title", question, site or self.site, note)

    def _drafting(
        self, inputs: tuple[Path, ...] = (), replacing: tuple[str, ...] = ()
    ) -> AbstractContextManager[Path]:
        """Return a draft of the report's folder, which replaces its files when the block ends.

        What an interrupted solve found does not replace a finished report. Unedited files that
        match a pattern in `replacing` go, unless they are written again.
        """
        folder = self.folder
        if self.batch.interrupted:
            if self._is_report:
                raise KeyboardInterrupt
            folder = folder.with_name(f"{folder.name}-interrupted")
            warnings.warn(f"The solve was interrupted, so its tables go to {folder}.", stacklevel=3)
        earlier = (
            (path for path in listed_and_unedited(folder) if path.parent == folder)
            if replacing
            else ()
        )
        retired = [path.name for path in earlier if any(map(path.match, replacing))]
        return drafting_folder(folder, (*protected_files(self.site, ()), *inputs), retired)

    def save_tables(self, **tables: pd.DataFrame) -> None:
        """Write each table into the report's folder as NAME.csv.

        Args:
            **tables: Each table, by its name.
        """
        with self._drafting() as draft:
            for name, frame in tables.items():
                write_table(draft / f"{name}.csv", frame)

    def save_plan(self, result: Result, subfolder: str = "") -> None:
        """Write the result's files, and its plan for Excel, calendars and Microsoft Project.

        Args:
            result: From `solve` or `evaluate`.
            subfolder: Within the report's folder.
        """
        with self._drafting(protected_files(result.site, result.terms.sources)) as draft:
            result.save(draft / subfolder)
            export_all(result, draft / subfolder, "plan")

    def save_changes(self, result: Result) -> None:
        """Write what a plan changes in the one that it began from, in all and by crew.

        Args:
            result: From `solve` with a `start`, on a site with a history.
        """
        with self._drafting() as draft:
            write_changes(result.site, changes_in(result), draft)

    def save_forecast(self, forecast: Forecast) -> None:
        """Write a forecast's tables and its budget, and the site that it rests on.

        Args:
            forecast: From `Result.simulate`.
        """
        with self._drafting(protected_files(forecast.result.site, ())) as draft:
            forecast.save(draft)
            write_site(forecast.result.site, draft / SITE_FILE, ())

    def save_exports(self, results: Mapping[str, Result], advice: Html | None = None) -> Html:
        """Write each plan for Excel, calendars and Project, and return a note of which is which.

        The first is written as plan.xlsx and so on, and the top of the report links to it.

        Args:
            results: Results, by the name to give their files.
            advice: The report's answer. The plan that it advises then comes first.
        """
        if advice and advice.advised:
            name, advised = advice.advised
            others = {
                other: each
                for other, each in results.items()
                if other != name and each is not advised
            }
            results = {name: advised} | others
        with self._drafting(replacing=_EXPORTS) as draft:
            for number, (name, result) in enumerate(results.items(), 1):
                if result.outcome:
                    words = "-".join(re.findall(r"\w+", name))[:_LONGEST_NAME]
                    export_all(result, draft, "plan" if number == 1 else f"plan-{number}-{words}")
        return render("plan.handed_over", next(iter(results)))

    def record(self, **parameters: Any) -> Html:
        """Return a table of what it takes to repeat the run: parameters, hashes and versions.

        Args:
            **parameters: The notebook's parameters, by name.
        """

        def as_text(value: Any) -> str:
            return (
                value
                if isinstance(value, str)
                else json.dumps(value, default=str, ensure_ascii=False)
            )

        rows = [(name, as_text(value)) for name, value in parameters.items()]
        rows += self.batch.borrowed.items()
        rows.append(("site hash", self.site.fingerprint))
        rows.append(
            ("versions", ", ".join(f"{name} {number}" for name, number in versions().items()))
        )
        return render("plan.about_this_run", pd.DataFrame(rows, columns=["name", "value"]))
