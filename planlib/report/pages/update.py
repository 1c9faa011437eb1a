"""The weekly update: what slipped, what must move, and what the rest of the horizon will ship."""

from dataclasses import dataclass

import pandas as pd

from planlib.engine.changes import changes_in
from planlib.report.html import Html, advising
from planlib.report.pages.headline import Proof, proof_of
from planlib.report.templating import render
from planlib.results.caveats import limits_given_way
from planlib.results.changes import Change
from planlib.results.result import Result
from planlib.site.operations import label_of
from planlib.site.rules.crews import crew_needs_of
from planlib.site.rules.kinds import KIND_OF_TABLE
from planlib.site.site import Site
from planlib.studies.update.outlook import Outlook, outlook_of, ships_now_short
from planlib.studies.update.update import Update, read_produced


def _rules_broken(site: Site, change: Change) -> list[str]:
    """Return what a forced move's old date would break, as in "a crew's capacity"."""
    tables = {row.place: row.table for rows in site.tables.values() for row in rows}
    tables[site.settings.place] = "history"  # of the settings, only the notice binds a date
    kinds = (KIND_OF_TABLE.get(tables.get(violation.place, "")) for violation in change.broken)
    return list(dict.fromkeys(kind.phrase if kind else "your own constraints" for kind in kinds))


def _changes(result: Result) -> pd.DataFrame:
    """Return a row for each change, with the rules and the other jobs that force it."""
    site = result.site
    rows = [
        (
            change,
            _rules_broken(site, change),
            sorted({key[0] for it in change.broken for key in it.operations} - {change.key[0]}),
            list(map(label_of, change.group)),
            list(crew_needs_of(site, change.key)),
        )
        for change in changes_in(result)
    ]
    return pd.DataFrame(rows, columns=["change", "rules", "others", "group", "crews"])


@dataclass(frozen=True)
class Finding:
    update: Update
    outlook: Outlook
    changes: pd.DataFrame
    proof: Proof  # of the plan that may move anything
    gain: float  # in the objective, of the recommended plan over the one with the fewest moves
    left: float  # of the objective, which that plan would gain over the recommended one

    @property
    def moves(self) -> list[Change]:
        return [it for it in self.changes.change if it.was is not None and it.now is not None]

    @property
    def forced(self) -> int:
        return sum(move.is_forced for move in self.moves)


def _before_moves_are_paid(result: Result) -> float:
    return result.priced.objective - result.priced.parts.get("moves", 0)


def update_answer(update: Update, produced: float | str | None = None) -> Html:
    """Return the opening of an update: the outlook, what slipped, and what must move.

    Args:
        update: From `studies.replan`.
        produced: What has been shipped so far this year.
    """
    results = list(update.results.values())
    plan = update.plan
    shipped = (
        plan.site.settings.produced if produced is None else read_produced(plan.site, produced)
    )
    found = Finding(
        update,
        outlook_of(update, shipped),
        _changes(plan),
        proof=proof_of(results[-1]),
        gain=_before_moves_are_paid(plan) - _before_moves_are_paid(results[0]),
        left=results[-1].priced.objective - plan.priced.objective,
    )
    parts = pd.DataFrame(found.outlook.parts.items(), columns=["cause", "change"])
    short = ships_now_short(update)
    page = render("update.answer", found, update.today._slips, parts, short, limits_given_way(plan))
    return advising(page, "the updated plan", update.plan)


def _levels(update: Update) -> pd.DataFrame:
    """Return each measured level beside the last plan's."""
    today = update.today
    if not today.last.outcome or not 0 < today.periods_since <= today.last.site.periods:
        return pd.DataFrame()
    planned = today.last.levels_after(today.periods_since)
    rows = [(name, planned[name], level) for name, level in today.brought.measured.items()]
    return pd.DataFrame(rows, columns=["stockpile", "planned", "measured"])


def update_details(update: Update, kept_site: str, kept_plan: str) -> Html:
    """Return the plans on offer, the state of the site, and the paths for the next update.

    Args:
        update: From `studies.replan`.
        kept_site: The path that `Run.keep_site` gave.
        kept_plan: The path that `Run.keep_plan` gave.
    """
    offers = update.table
    offers.loc[offers.status == "infeasible", ["objective", "throughput"]] = float("nan")
    offers["change"] = offers.objective - update.plan.priced.objective
    account = update.today.brought.account.lines(most=len(update.plan.site.operations) + 50)
    is_rolled = update.plan.site.horizon.days_after(update.today.last.site.horizon)
    next_site = kept_site if is_rolled else None
    return render("update.details", update, offers, _levels(update), account, next_site, kept_plan)
