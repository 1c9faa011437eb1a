"""The gap study."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planlib.report.advice import LONGER, amount, finding, proved_range, verdict
from planlib.report.figures import study_figures
from planlib.report.html import Html, counted, number, paragraph
from planlib.report.pages.article import Article, agrees, beside_article, versus
from planlib.report.pages.scenarios import proof_note, site_of
from planlib.site.results.result import Result
from planlib.studies.differences import noise_in
from planlib.wording import listed


def _unsolved(changes: pd.DataFrame) -> str:
    reasons = {"infeasible": "The rules cannot be met with", "no_plan": "Time ran out before any plan for"}
    return " ".join(
        f"{text} {listed(names)}."
        for status, text in reasons.items()
        if (names := list(changes.scenario[changes.status == status]))
    )


def _said(scenario: str) -> str:
    what, _, days = scenario.rpartition(" at ")
    if not days.removeprefix("-").isdecimal():  # one of the analyst's own
        return f"'{scenario}'"
    return f"{'every gap' if what == 'all' else what} at {counted(int(days), 'day')}"


def _advice(results: Mapping[str, Result], changes: pd.DataFrame) -> Html:
    (base, baseline), unit = next(iter(results.items())), site_of(results).objective_unit
    if baseline.outcome is None:
        remedy = "Choose another baseline." if baseline.status == "infeasible" else LONGER
        return finding(f"This run cannot tell what the gaps cost, as it has no plan with {_said(base)}.", remedy)
    rows = changes[1:].assign(verdict=[verdict(row, noise_in(baseline)) for row in changes[1:].itertuples()])
    gains, losses, unknown = (rows[rows.verdict == kind] for kind in ("gain", "loss", "open"))
    worst, unseen = "", "in ways that the site's tables leave out"
    if len(losses):
        row = losses.loc[losses.objective_change.idxmin()]
        worst = (
            f"{_said(row.scenario)}, the worst choice tried, loses {amount(-row.change_high, -row.change_low, unit)}"
        )
    if len(gains):
        best = gains.loc[gains.objective_change.idxmax()]
        gain = amount(best.change_low, best.change_high, unit)
        return finding(
            f"Change from {_said(base)} to {_said(best.scenario)}.",
            f"That is proved to gain {gain} of objective{f', while {worst}' if worst else ''}.",
            f"It may not pay if that timing costs more than {number(best.change_low)} {unit} {unseen}.",
        )
    proved = f"It is proved that {worst or 'no other choice tried does better'}."
    if len(unknown):
        hope = unknown.loc[unknown.objective_change.fillna(-np.inf).idxmax()]
        span = proved_range(hope.change_low, hope.change_high, unit)
        doubt = f"this run cannot tell whether {_said(hope.scenario)} is better, as the true change is {span}"
        return finding(f"Keep {_said(base)} for now: {doubt}.", proved * bool(worst), LONGER)
    turn = "Other gaps, or other rules, might."
    if len(losses):
        turn = f"Another choice could pay only if it saves more than {number(-rows.change_high.max())} {unit} {unseen}."
    return finding(f"Keep {_said(base)}.", proved, turn)


def gap_answer(results: Mapping[str, Result], changes: pd.DataFrame, article: Article = None) -> Html:
    unit, rows = site_of(results).unit, changes[1:].dropna(subset="throughput_change").set_index("scenario")
    throughout, single = (
        rows[rows.index.str.fullmatch(r"all at -?\d+")],
        rows[~rows.index.str.fullmatch(r"all at -?\d+")],
    )

    def change(name: str) -> str:
        return f"{number(rows.throughput_change[name], signed=True)} {unit}"

    sentences = []
    if len(throughout):
        each = listed(f"{change(name)} at {counted(int(name.split()[-1]), 'day')}" for name in throughout.index)
        sentences.append(
            f"Against gaps of {counted(int(changes.scenario[0].split()[-1]), 'day')}, throughput changes by {each}."
        )
    if len(single):
        worst = single.throughput_change.idxmin()
        sentences.append(f"Of the single changes, {worst} does worst: {change(worst)}.")
    sentences.append(_unsolved(changes))
    compared = []
    if article and (name := f"all at {article['gap']}") in rows.index:
        ours = -rows.throughput_change[name]
        compared.append(
            (
                f"Loss with every gap at {article['gap']} days",
                f"about {number(article['loss'])} {unit}",
                f"{number(ours)} {unit} ({proof_note(rows.proved[name])})",
                versus(ours, article["loss"]),
            )
        )
        by_gap = (
            changes[changes.scenario.str.fullmatch(r"all at -?\d+")]
            .dropna(subset="throughput")
            .sort_values("scenario", key=lambda s: s.str.split().str[-1].astype(int))
        )
        falls = by_gap.throughput.is_monotonic_decreasing
        compared.append(
            (
                "Does throughput fall with every wider gap?",
                "yes",
                "yes" if falls else f"no: it peaks with {by_gap.scenario[by_gap.throughput.idxmax()]}",
                agrees(falls),
            )
        )
        if len(single):
            worse = ours > -single.throughput_change.min()
            compared.append(
                (
                    f"Do all gaps at {article['gap']} cost more than any single wide gap?",
                    "yes",
                    f"{'yes' if worse else 'no'}: {number(ours)} against "
                    f"{number(-single.throughput_change.min())} {unit}",
                    agrees(worse),
                )
            )
    chart = study_figures.bars(
        rows.index.to_series(), rows.throughput_change, f"Change in throughput from '{changes.scenario[0]}' ({unit})"
    )
    return _advice(results, changes) + paragraph(*sentences) + chart + beside_article(compared)
