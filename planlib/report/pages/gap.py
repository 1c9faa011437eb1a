"""The gap study."""

from collections.abc import Mapping

import pandas as pd

from planlib.report import study_figures
from planlib.report.html import Html, counted, listed, number
from planlib.report.pages.article import Article, agrees, beside_article, versus
from planlib.report.pages.plan import finding
from planlib.report.pages.scenarios import proof_note, proved_range, site_of
from planlib.results.result import Result


def _unsolved(changes: pd.DataFrame) -> str:
    reasons = {"infeasible": "The rules cannot be met with", "no_plan": "Time ran out before any plan for"}
    return " ".join(
        f"{text} {listed(names)}."
        for status, text in reasons.items()
        if (names := list(changes.scenario[changes.status == status]))
    )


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
    if len(rows):
        largest = rows.loc[rows.objective_change.abs().idxmax()]
        span = proved_range(largest.change_low, largest.change_high, site_of(results).objective_unit)
        sentences.append(f"With the best possible plans, '{largest.name}' changes the objective by {span}.")
    sentences += [
        f"{rows.proved.sum()} of {counted(len(rows), 'difference')} in the objective "
        f"{'is' if rows.proved.sum() == 1 else 'are'} proved.",
        _unsolved(changes),
    ]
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
    return finding(" ".join(sentences).strip()) + chart + beside_article(compared)
