"""Variants of a site, and running many of them. These are the calls that the notebooks make."""

from planlib.engine.simulation.durations import Estimates
from planlib.studies.batch import Batch
from planlib.studies.bottlenecks import rank_bottlenecks
from planlib.studies.budgets import budget_scenarios, budget_table
from planlib.studies.differences import changes_table, results_table
from planlib.studies.forecast.forecast import Forecast
from planlib.studies.forecast.improvements import longer_intervals, rank_improvements
from planlib.studies.forecast.ranking import rank_by_forecast
from planlib.studies.loosening import rank_rules
from planlib.studies.methods import compare_methods
from planlib.studies.money import money_and_tonnes
from planlib.studies.overruns import study_overruns
from planlib.studies.random_sites import Ranges, draw_scenarios, race_methods, race_table
from planlib.studies.replanning import solve_by_moves, what_moved
from planlib.studies.scenarios import solve_once, solve_scenarios
from planlib.studies.strategies import strategy_scenarios, strategy_table
from planlib.studies.sweeps import sweep
from planlib.studies.update.update import bring_to_today, replan, roll_to_today
from planlib.studies.variants import (
    gap_scenarios,
    penalty_scenarios,
    product_limit_scenarios,
    with_breakdowns,
)
from planlib.studies.what_if.review import review
from planlib.studies.yardsticks import measure

__all__ = [
    "Batch",
    "Estimates",
    "Ranges",
    "Forecast",
    "longer_intervals",
    "rank_improvements",
    "rank_by_forecast",
    "with_breakdowns",
    "bring_to_today",
    "budget_scenarios",
    "budget_table",
    "changes_table",
    "compare_methods",
    "draw_scenarios",
    "gap_scenarios",
    "measure",
    "money_and_tonnes",
    "penalty_scenarios",
    "product_limit_scenarios",
    "race_methods",
    "race_table",
    "rank_bottlenecks",
    "rank_rules",
    "replan",
    "results_table",
    "review",
    "roll_to_today",
    "solve_by_moves",
    "solve_once",
    "solve_scenarios",
    "strategy_scenarios",
    "strategy_table",
    "study_overruns",
    "sweep",
    "what_moved",
]
