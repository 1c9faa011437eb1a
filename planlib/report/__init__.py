"""Figures, tables and sentences for notebooks. They read Results, and never search for a plan."""

from planlib.report.html import section
from planlib.report.pages.actions import costliest, free_dates, next_days
from planlib.report.pages.article import plan_beside_article
from planlib.report.pages.compare import comparison
from planlib.report.pages.forecast import (
    best_buys,
    forecast_answer,
    forecast_basis,
    forecast_by_month,
    forecast_gain,
    forecast_losses,
)
from planlib.report.pages.gap import gap_answer
from planlib.report.pages.headline import advised_plan, answer, beside_baseline
from planlib.report.pages.hidden import what_it_hides
from planlib.report.pages.methods import methods_over_time
from planlib.report.pages.money import money_answer, money_parts
from planlib.report.pages.months import months
from planlib.report.pages.penalty import overstock_by_pile, penalty_answer
from planlib.report.pages.plan import (
    blends,
    convergence,
    crews,
    first_beside_best,
    network,
    plan_rows,
    provenance,
    punctuality,
    schedule,
    shipping,
    ships,
    stock,
)
from planlib.report.pages.product_limits import daily_products, product_limit_answer
from planlib.report.pages.race import race_answer
from planlib.report.pages.records import how_it_was_read
from planlib.report.pages.risks import bottlenecks, overruns, risk_answer
from planlib.report.pages.scenarios import scenarios
from planlib.report.pages.scope import budget_answer, left_out
from planlib.report.pages.strategy import carried_by_strategy, strategy_answer
from planlib.report.pages.update import update_answer, update_details
from planlib.report.pages.what_if import rule_costs

__all__ = [
    "advised_plan",
    "answer",
    "beside_baseline",
    "blends",
    "best_buys",
    "forecast_answer",
    "forecast_basis",
    "forecast_by_month",
    "forecast_gain",
    "forecast_losses",
    "bottlenecks",
    "budget_answer",
    "carried_by_strategy",
    "comparison",
    "convergence",
    "costliest",
    "crews",
    "daily_products",
    "first_beside_best",
    "free_dates",
    "gap_answer",
    "how_it_was_read",
    "left_out",
    "methods_over_time",
    "money_answer",
    "money_parts",
    "months",
    "network",
    "next_days",
    "overruns",
    "overstock_by_pile",
    "penalty_answer",
    "plan_beside_article",
    "plan_rows",
    "product_limit_answer",
    "provenance",
    "punctuality",
    "race_answer",
    "risk_answer",
    "rule_costs",
    "scenarios",
    "schedule",
    "section",
    "shipping",
    "ships",
    "stock",
    "strategy_answer",
    "update_answer",
    "update_details",
    "what_it_hides",
]
