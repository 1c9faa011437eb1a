"""The commands and their flags."""

import argparse
from collections.abc import Callable
from functools import partial
from importlib import metadata
from typing import Any

from planlib.cli import commands
from planlib.results.options import CHECK_SECONDS, DEFAULT_GAP, FORMULATIONS, METHODS

_SITE = "a .yaml file, an .xlsx workbook or a folder of CSV files"
_PLAN = "a results folder, Project XML, or a list in CSV or Excel"


def _command(
    subparsers: Any, name: str, about: str, run: Callable[[argparse.Namespace], int]
) -> Callable[..., Any]:
    """Add a command, and return the function that adds its arguments."""
    parser = subparsers.add_parser(name, help=about, description=about, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser.add_argument


def _add_solve_options(add: Callable[..., Any]) -> None:
    add("--out", required=True, metavar="DIR", help="folder for the results")
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help="seconds (default: until nothing improves, 60 at most)",
    )
    add(
        "--work-limit",
        type=float,
        metavar="N",
        help="stop after this much work; one seed then gives one plan",
    )
    add(
        "--gap",
        type=float,
        default=DEFAULT_GAP,
        metavar="G",
        help="stop within this share of the bound (default 0.0001, and 1%% of the plan's gain)",
    )
    add("--method", choices=METHODS, default="auto")
    add("--seed", type=int, default=0, metavar="N")
    add(
        "--solver",
        default="HIGHS",
        metavar="NAME",
        help="a MILP solver that CVXPY knows (default HIGHS)",
    )
    add(
        "--formulation",
        choices=FORMULATIONS,
        default="printed",
        help="of the timing rules, for --method milp",
    )
    add(
        "--strengthen",
        action="store_true",
        help="many cuts, stronger cuts and a trust region, for --method bld",
    )
    add(
        "--strengthen-with",
        action="append",
        metavar="NAME",
        help="only many_cuts, stronger_cuts or trust_region",
    )
    add("--max-moves", type=int, metavar="N", help="move at most N operations of the plan in use")
    add("--quiet", action="store_true", help="show no progress")


def _add_what_happened(add: Callable[..., Any], **how_lists_are_given: str) -> None:
    add(
        "--actuals",
        **how_lists_are_given,
        metavar="LIST",
        help="lists with actual starts and finishes; a later one corrects an earlier one",
    )
    add("--stock-levels", metavar="FILE", help="levels on that morning: columns stockpile, level")
    add("--notice", metavar="LENGTH", help="for so long, such as 2w, no start is moved or added")


def _add_plan_in_use(add: Callable[..., Any]) -> None:
    add(
        "--start",
        metavar="PLAN",
        help="a plan to improve; only moves that gain more than --gap's share are made",
    )
    add(
        "--freeze-until",
        metavar="DAY",
        help="keep the operations of --start that have begun by this day or date",
    )
    add(
        "--stock-levels",
        metavar="FILE",
        help="levels measured at the end of that day: columns stockpile, level",
    )


def parser_of_commands() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="planlib", description="Tells a mine when to shut down what."
    )
    version = f"planlib {metadata.version('planlib')}"
    parser.add_argument("--version", action="version", version=version)
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    command = partial(_command, subparsers)

    add = command(
        "init", "Write an example workbook and notebooks. Overwrites nothing.", commands.init
    )
    add("folder", nargs="?", default=".")

    add = command("check", "Validate a site and look for conflicting rules.", commands.check)
    add("site", help=_SITE)
    add("--time-limit", type=float, default=CHECK_SECONDS, metavar="S")

    add = command("solve", "Find a plan and prove how near the best it is.", commands.solve)
    add("site", help=_SITE)
    _add_solve_options(add)
    _add_plan_in_use(add)

    about = "Plan from today on, given what has happened and the plan that was published."
    add = command("update", about, commands.update)
    add("site", help=_SITE)
    add("--today", required=True, metavar="DAY", help="the first day to plan: a date or a number")
    add("--plan", required=True, metavar="PLAN", help=f"the plan in use: {_PLAN}")
    _add_what_happened(add, action="extend", nargs="+")
    _add_solve_options(add)

    add = command("evaluate", "Price a plan and list every rule that it breaks.", commands.evaluate)
    add("site", help=_SITE)
    add("plan", help=_PLAN)
    add("--out", metavar="DIR", help="folder for the results")

    about = "Say what each operation of a plan costs, how far it can move, and what holds it."
    add = command("explain", about, commands.explain)
    add("site", help=_SITE)
    add("plan", help=_PLAN)
    add("--out", metavar="DIR", help="folder for explain.csv")
    add(
        "--operation",
        action="append",
        default=[],
        metavar="NAME",
        help="say why this one, as NAME#2, is where it is",
    )
    add(
        "--rank-rules",
        action="store_true",
        help="loosen each timing rule by a day and re-plan briefly: rules.csv",
    )

    about = "Forecast what a plan will ship, through breakdowns and overruns."
    add = command("simulate", about, commands.simulate)
    add("site", help=_SITE)
    add("plan", help=_PLAN)
    add("--out", required=True, metavar="DIR", help="folder for the tables and the budget")
    add("--draws", type=int, default=200, metavar="N", help="runs of the horizon (default 200)")
    add("--seed", type=int, default=0, metavar="N")
    add("--against", metavar="PLAN", help="another plan, to run on the same draws")
    add("--target", metavar="AMOUNT", help="a throughput whose chance to give")
    add("--scheduler", metavar="ADDRESS", help="run the draws on this Dask scheduler")
    add("--quiet", action="store_true", help="show no progress")

    about = "Work out rows for the breakdowns table from a log of stops."
    add = command("breakdowns", about, commands.breakdowns)
    add("site", help=_SITE)
    add("log", help="a list in CSV or Excel: asset, and two of start, end and duration")
    add("--out", metavar="FILE.csv", help="write the rows here too")
    add("--plan", metavar="PLAN", help="the plan that was followed, whose stops are left out")
    add("--since", metavar="DAY", help="when the log begins (default: at its first stop)")
    add("--until", metavar="DAY", help="when it ends (default: at its last stop)")

    about = "Show how a plan, a list of actuals or a log is read, and give rows for mappings."
    add = command("inspect", about, commands.inspect)
    add("site", help=_SITE)
    add("file", help="a list in CSV or Excel, or Project XML")
    add("--as", dest="kind", required=True, choices=("plan", "actuals", "log"))
    add("--out", metavar="FILE.csv", help="write the file's rows, with read_as and why added")

    about = "Write the site with a later day as its day 1, from what has happened."
    add = command("roll", about, commands.roll)
    add("site", help=_SITE)
    add("--to", required=True, metavar="DAY", help="the new day 1, as a date or a day number")
    add("--out", required=True, metavar="NEW", help="the new site: .yaml, .xlsx or a folder")
    _add_what_happened(add, action="append")  # one at a time, as the site may come after it
    add("--plan", metavar="PLAN", help=f"the plan in use: {_PLAN}")
    add("--days", type=int, metavar="N", help="length of the new horizon (default: to the old end)")

    add = command("report", "Run parameter files' notebooks into reports/.", commands.report)
    add("params", nargs="*", metavar="PARAMS.yaml", help="default: every params/*.yaml")
    add(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="override a parameter",
    )
    add("--scheduler", metavar="ADDRESS", help="run scenarios on this Dask scheduler")

    add = command("convert", "Rewrite a site in another form.", commands.convert)
    add("site", help=_SITE)
    add("target", help=".yaml, .xlsx or a folder")

    add = command(
        "export", "Write a plan for Excel, a calendar or Microsoft Project.", commands.export
    )
    add("site", help=_SITE)
    add("plan", help=_PLAN)
    add("targets", nargs="+", metavar="TARGET", help="a file ending in .xlsx, .ics or .xml")
    add("--start-date", metavar="DATE", help="the date of day 1, if the site has none")
    return parser
