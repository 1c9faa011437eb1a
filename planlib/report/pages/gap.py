"""The gap study."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from planlib.report import study_figures
from planlib.report.advice import LONGER, amount, finding, proved_range, verdict
from planlib.report.html import Html, counted, listed, number, paragraph
from planlib.report.pages.article import Article, agrees, beside_article, versus
from planlib.report.pages.scenarios import proof_note, site_of
from planlib.results.result import Result
from planlib.studies.differences import noise_in


def _unsolved(changes: pd.DataFrame) -> str:
    reasons = {"infeasible": "The rules cannot be met with", "no_plan": "Time ran out before any plan for"}
    return " ".join(
        f"{text} {listed(names)}."
        for status, text in reasons.items()
        if (names := list(changes.scenario[changes.status == status]))
    )


def _advice(results: Mapping[str, Result], changes: pd.DataFrame) -> Html:
    (base, baseline), unit = next(iter(results.items())), site_of(results).objective_unit
    rows = changes[1:].assign(verdict=[verdict(row, noise_in(baseline)) for row in changes[1:].itertuples()])
    gains, losses, unknown = (rows[rows.verdict == kind] for kind in ("gain", "loss", "open"))
    if baseline.outcome is None:
        return finding(
            f"This run cannot tell what the gaps cost, as it has no plan for '{base}'.",
            "Choose another baseline." if baseline.status == "infeasible" else LONGER,
        )
    if len(gains):
        best = gains.loc[gains.objective_change.idxmax()]
        return finding(
            f"Change the gaps from '{base}' to '{best.scenario}'.",
            f"That is proved to gain {amount(best.change_low, best.change_high, unit)} of objective.",
            f"It may not pay if that timing costs more than {number(best.change_low)} {unit} in ways "
            "that the site's tables leave out.",
        )
    costs = ""
    if len(losses):
        ends = losses.loc[list(dict.fromkeys((losses.objective_change.idxmax(), losses.objective_change.idxmin())))]
        each = listed(
            f"'{row.scenario}' {amount(-row.change_high, -row.change_low, unit)}" for row in ends.itertuples()
        )
        costs = (
            f"{len(losses)} of the {len(rows)} other choices {'is' if len(losses) == 1 else 'are'} "
            f"proved to lose objective: {each}."
        )
    if len(unknown):
        hope = unknown.loc[unknown.objective_change.fillna(-np.inf).idxmax()]
        span = proved_range(hope.change_low, hope.change_high, unit)
        return finding(
            f"Keep the gaps '{base}' for now: this run cannot tell whether '{hope.scenario}' is "
            f"better, as the true change is {span}.",
            costs,
            LONGER,
        )
    if len(losses):
        least = losses.loc[losses.change_high.idxmax()]
        return finding(
            f"Keep the gaps '{base}'.",
            costs,
            f"'{least.scenario}' could pay only if it saves more than {number(-least.change_high)} {unit} in "
            "ways that the site's tables leave out.",
        )
    return finding(
        f"Keep the gaps '{base}'.",
        "It is proved that no other choice tried does better.",
        "Other gaps, or other rules, might.",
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
