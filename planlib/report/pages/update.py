"""The weekly update: what slipped, what must move, and what the rest of the horizon will ship."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from planlib.cells.columns import Column
from planlib.files.read_terms import read_argument
from planlib.report.html import Html
from planlib.report.pages.headline import Proof, proof_of
from planlib.report.templating import render
from planlib.results.result import Result
from planlib.site.operations import Key
from planlib.site.plan import start_indices
from planlib.site.rules.kinds import KIND_OF_TABLE
from planlib.studies.update.update import Update
from planlib.studies.what_if.moved import paired_operations

_PRODUCED = Column("produced", "number", "", measure="amount")


@dataclass(frozen=True)
class Move:
    """One operation that the recommended plan starts on another day."""

    name: str
    was: int
    now: int
    reason: Literal["not started", "rule", "stock", "choice"]
    rules: tuple[str, ...] = ()  # that its old date would break, as in "a crew's capacity"
    others: tuple[str, ...] = ()  # the other shutdowns that those involve


@dataclass(frozen=True)
class Outlook:
    """Throughput to the end of the new horizon."""

    ahead: float
    change: float | None  # from the last plan, over the days that both cover
    shares_all_days: bool
    produced: float | None  # to date
    planned_to_date: float | None  # known only if the last plan began with the year

    @property
    def total(self) -> float | None:
        return None if self.produced is None else self.produced + self.ahead


def _shipped(result: Result, first: int, stop: int) -> float:
    return float(result.priced.flow[result.site.network.into_sink, first:stop].sum())


def _outlook(update: Update, produced: float | str | None) -> Outlook:
    last = update.today.last
    plan = update.plan
    today = update.today.rolled.history.today
    if produced is not None:
        produced = read_argument(plan.site, "produced", produced, _PRODUCED)
    shared = min(last.site.periods - today, plan.site.periods)
    change = None
    to_date = None
    if last.outcome and shared > 0:
        change = _shipped(plan, 0, shared) - _shipped(last, today, today + shared)
        to_date = None if last.site.horizon.days_rolled else _shipped(last, 0, today)
    assert not isinstance(produced, str)
    ahead = _shipped(plan, 0, plan.site.periods)
    return Outlook(ahead, change, shared == plan.site.periods, produced, to_date)


def _move(update: Update, key: Key, was: int, now: int) -> Move:
    name = key[0]
    if was < 0:
        return Move(name, was, now, "not started")
    if key not in update.forced:
        return Move(name, was, now, "choice")
    tables = {row.place: row.table for rows in update.plan.site.tables.values() for row in rows}
    broken = update.forced[key]
    kinds = (KIND_OF_TABLE.get(tables.get(violation.place, "")) for violation in broken)
    rules = dict.fromkeys(kind.phrase if kind else "your own constraints" for kind in kinds)
    others = dict.fromkeys(
        other for each in broken for other, _ in each.operations if other != name
    )
    return Move(name, was, now, "rule" if broken else "stock", tuple(rules), tuple(others))


def _moves(update: Update) -> list[Move]:
    site = update.plan.site
    before = start_indices(site, update.start)
    after = start_indices(site, update.plan.require_plan())
    moves = [
        _move(update, operation.key, int(before[op]), int(after[op]))
        for op, operation in enumerate(site.operations)
        if before[op] != after[op] and operation.key not in update.start._added
    ]
    return sorted(moves, key=lambda move: (move.now, move.was))


@dataclass(frozen=True)
class Finding:
    update: Update
    outlook: Outlook
    moves: list[Move]
    proof: Proof  # of the plan that may move anything
    gain: float  # in the objective, of the recommended plan over the one with the fewest moves
    left: float  # of the objective, which that plan would gain over the recommended one

    @property
    def forced(self) -> int:
        return sum(move.reason != "choice" for move in self.moves)


def update_answer(update: Update, produced: float | str | None = None) -> Html:
    """Return the opening of an update: the outlook, what slipped, and what must move.

    Args:
        update: From `studies.replan`.
        produced: What has been shipped so far this year.
    """
    results = list(update.results.values())
    objective = update.plan.priced.objective
    found = Finding(
        update,
        _outlook(update, produced),
        _moves(update),
        proof=proof_of(results[-1]),
        gain=objective - results[0].priced.objective,
        left=results[-1].priced.objective - objective,
    )
    moves = pd.DataFrame({"move": found.moves})
    return render("update.answer", found, update.today._slips, moves)


def _levels(update: Update) -> pd.DataFrame:
    """Return each measured level beside the last plan's."""
    history = update.today.rolled.history
    site = update.today.last.site
    if not history.flows or not 0 < history.today <= site.periods:
        return pd.DataFrame()
    planned = dict(
        zip(site.network.stock.names, history.flows.level[:, history.today - 1], strict=True)
    )
    rows = [(name, planned[name], level) for name, level in history.levels.items()]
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
    paired = paired_operations(update.today.last, update.plan)
    unpaired = paired[paired.was.isna() | paired.now.isna()]
    account = update.today.rolled.account.lines(most=len(update.plan.site.operations) + 50)
    return render(
        "update.details", update, offers, unpaired, _levels(update), account, kept_site, kept_plan
    )
