"""The command line. Each command is a thin call of a public function."""

import argparse
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import planlib
from planlib.errors import FAILED, INTERRUPTED, NO_PLAN, OK, RULES_BROKEN, InputError, describe
from planlib.site.options import CHECK_SECONDS, FORMULATIONS, METHODS, STOPPED, Options

if TYPE_CHECKING:
    from planlib.site.results.result import Result

_SITE = "a .yaml file, an .xlsx workbook or a folder of CSV files"
_PLAN = "a results folder, Project XML, or a list in CSV or Excel"
_LISTED = 5  # rows of a table that a command prints


def _command(
    commands: Any, name: str, about: str, run: Callable[[argparse.Namespace], int]
) -> Callable[..., Any]:
    """Add a command, and return the function that adds its arguments."""
    parser = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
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
        default=1e-4,
        metavar="G",
        help="stop within this share of the bound (default 0.0001)",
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
    add("--max-moves", type=int, metavar="N", help="move at most N operations of --start")
    add("--quiet", action="store_true", help="show no progress")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="planlib", description="Tells a mine when to shut down what."
    )
    version = f"planlib {metadata.version('planlib')}"
    parser.add_argument("--version", action="version", version=version)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    command = partial(_command, commands)

    add = command("init", "Write an example workbook and notebooks. Overwrites nothing.", _init)
    add("folder", nargs="?", default=".")

    add = command("check", "Validate a site and look for conflicting rules.", _check)
    add("site", help=_SITE)
    add("--time-limit", type=float, default=CHECK_SECONDS, metavar="S")

    add = command("solve", "Find a plan and prove how near the best it is.", _solve)
    add("site", help=_SITE)
    _add_solve_options(add)

    add = command("evaluate", "Price a plan and list every rule that it breaks.", _evaluate)
    add("site", help=_SITE)
    add("plan", help=_PLAN)
    add("--out", metavar="DIR", help="folder for the results")

    about = "Say what each operation of a plan costs, how far it can move, and what holds it."
    add = command("explain", about, _explain)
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

    about = "Write the site as it stands on a later day, from what has happened."
    add = command("roll", about, _roll)
    add("site", help=_SITE)
    add("--to", required=True, metavar="DAY", help="the new day 1, as a date or a day number")
    add("--out", required=True, metavar="NEW", help="the new site: .yaml, .xlsx or a folder")
    add("--actuals", metavar="LIST", help="a list with actual starts and finishes")
    add("--stock-levels", metavar="FILE", help="levels on that morning: columns stockpile, level")
    add("--plan", metavar="PLAN", help=f"the plan in use: {_PLAN}")
    add("--days", type=int, metavar="N", help="length of the new horizon (default: to the old end)")
    add("--notice", metavar="LENGTH", help="pin what --plan starts within this time, such as 2w")

    add = command("report", "Run parameter files' notebooks into reports/.", _report)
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

    add = command("convert", "Rewrite a site in another form.", _convert)
    add("site", help=_SITE)
    add("target", help=".yaml, .xlsx or a folder")

    add = command("export", "Write a plan for Excel, a calendar or Microsoft Project.", _export)
    add("site", help=_SITE)
    add("plan", help=_PLAN)
    add("targets", nargs="+", metavar="TARGET", help="a file ending in .xlsx, .ics or .xml")
    add("--start-date", metavar="DATE", help="the date of day 1, if the site has none")
    return parser


def _figure(value: float | None) -> str:
    return f"{value:.6g}" if value and abs(value) < 10 else f"{value:,.2f}"


def _print_figures(result: "Result") -> None:
    site = result.site
    if result.outcome:
        print(f"Objective   {_figure(result.objective)} {site.objective_unit}")
        print(f"Throughput  {_figure(result.throughput)} {site.unit}")
        print(f"Overstock   {_figure(result.overstock)} {site.unit}-days")
    if result.gap is not None:
        bound = f"{_figure(result.bound)} {site.objective_unit}"
        print(f"Bound       {bound} (proved gap {result.gap:.3%})")


def _solve(arguments: argparse.Namespace) -> int:
    from planlib.engine.solve import solve_under
    from planlib.engine.workers.supervisor import Supervisor
    from planlib.files.read_site import read_site
    from planlib.files.read_terms import read_terms

    options = Options(
        method=arguments.method,
        time_limit=arguments.time_limit,
        work_limit=arguments.work_limit,
        gap=arguments.gap,
        seed=arguments.seed,
        solver=arguments.solver,
        formulation=arguments.formulation,
        strengthen=arguments.strengthen_with or arguments.strengthen,
    )
    with Supervisor(options, arguments.began, show_progress=not arguments.quiet) as supervisor:
        # These import pandas, which is better done while the workers start.
        from planlib.files.results.save import check_result_folder
        from planlib.site.results.caveats import warn_of_caveats

        site = read_site(arguments.site)
        terms = read_terms(
            site,
            arguments.start,
            arguments.freeze_until,
            arguments.stock_levels,
            arguments.max_moves,
            options=options,
        )
        check_result_folder(Path(arguments.out), site, terms.sources)
        result = solve_under(site, terms, supervisor)
    result.save(arguments.out)
    warn_of_caveats(result)

    if result.status == "infeasible":
        print("\n".join(result.conflicts), file=sys.stderr)
        return RULES_BROKEN
    compiling = result.record.compile_seconds or 0
    if arguments.quiet and compiling >= 1:
        print(
            f"Compiling the search took {compiling:.0f} s before the clock started, this once.",
            file=sys.stderr,
        )
    result.require_plan()
    print(f"Status      {result.status}, after {result.seconds:.1f} s")
    print(f"Stopped     as {STOPPED[str(result.record.stopped)]}")
    _print_figures(result)
    for violation in result.violations:
        print(f"Kept, as it has begun: {violation}")
    print(f"Results are in {arguments.out}")
    return OK


def _evaluate(arguments: argparse.Namespace) -> int:
    result = planlib.evaluate(arguments.site, arguments.plan)
    if arguments.out:
        from planlib.files.results.save import check_result_folder

        check_result_folder(Path(arguments.out), result.site, result.terms.sources)
        result.save(arguments.out)
    _print_figures(result)
    print("The plan breaks these rules:" if result.violations else "The plan meets every rule.")
    for violation in result.violations:
        print(f"  {violation}")
    return RULES_BROKEN if result.violations else OK


def _explain(arguments: argparse.Namespace) -> int:
    from planlib.files.outputs import check_destination, drafting_folder
    from planlib.files.results.save import protected_files
    from planlib.files.write_table import write_table

    result = planlib.evaluate(arguments.site, arguments.plan)
    inputs = protected_files(result.site, result.terms.sources)
    unit = result.site.objective_unit
    if arguments.out:
        names = ["explain.csv", "rules.csv"] if arguments.rank_rules else ["explain.csv"]
        check_destination(Path(arguments.out), names, inputs)
    sentences = [result.explain(name).sentence for name in arguments.operation]

    explained = result.explain()
    tables = {"explain.csv": explained}
    _print_figures(result)
    costliest = explained.dropna(subset="cost").sort_values("cost", ascending=False)
    for row in costliest.head(_LISTED).itertuples():
        print(f"Costly      {row.shutdown}#{row.occurrence}: {_figure(row.cost)} {unit}")
    if arguments.rank_rules:
        rules = planlib.studies.rank_rules(result)
        tables["rules.csv"] = rules
        for row in rules[rules.gain > 0].head(_LISTED).itertuples():
            gain = f"{_figure(row.gain)} {unit}"
            print(f"Loosen      {row.rule}, {row.change}: {gain}, found by {row.found_by}")
    for sentence in sentences:
        print(sentence)
    for violation in result.violations:
        print(f"The plan breaks a rule. {violation}")

    if arguments.out:
        with drafting_folder(Path(arguments.out), inputs) as draft:
            for name, table in tables.items():
                write_table(draft / name, table)
        print(f"Wrote {' and '.join(tables)} in {arguments.out}")
    return RULES_BROKEN if result.violations else OK


def _roll(arguments: argparse.Namespace) -> int:
    from planlib.engine.roll import roll
    from planlib.files.write_site import write_site

    rolled = roll(
        planlib.read_site(arguments.site),
        arguments.to,
        arguments.actuals,
        arguments.stock_levels,
        arguments.plan,
        arguments.days,
        arguments.notice,
    )
    write_site(rolled.site, Path(arguments.out), rolled.inputs)
    print(rolled.account)
    print(f"Wrote {arguments.out}")
    return OK


def _check(arguments: argparse.Namespace) -> int:
    found = planlib.check(arguments.site, arguments.time_limit)
    size = f"{found.site.days} days, {len(found.site.operations)} operations"
    print(f"{found.site.name}: the tables are valid ({size}).")
    if found.feasible is None:
        print(
            "No conflict was found, but no plan either. "
            "Raise --time-limit, or check a shorter horizon."
        )
        return NO_PLAN
    if not found.feasible:
        print("\n".join(found.conflicts), file=sys.stderr)
        return RULES_BROKEN
    print("A plan that meets every rule exists.")
    return OK


def _report(arguments: argparse.Namespace) -> int:
    from planlib.project.parameters import parse_value

    overrides = {name: parse_value(value) for name, value in arguments.parameter}
    if arguments.scheduler:
        overrides["scheduler"] = arguments.scheduler
    return max(planlib.run_reports(arguments.params, overrides).values(), default=OK)


def _init(arguments: argparse.Namespace) -> int:
    written = planlib.init(arguments.folder)
    print(
        f"Wrote {len(written)} files. "
        f"In '{arguments.folder}', edit params/sites/my-site.xlsx, then run: planlib report"
    )
    return OK


def _convert(arguments: argparse.Namespace) -> int:
    planlib.convert(arguments.site, arguments.target)
    print(f"Wrote {arguments.target}")
    return OK


def _export(arguments: argparse.Namespace) -> int:
    result = planlib.evaluate(arguments.site, arguments.plan)
    for target in arguments.targets:
        planlib.export(result, target, start_date=arguments.start_date)
        print(f"Wrote {target}")
    for violation in result.violations:
        print(f"The plan breaks a rule. {violation}", file=sys.stderr)
    return RULES_BROKEN if result.violations else OK


def _print_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _record_fault(error: Exception) -> str:
    """Write the traceback to a file, and return the sentence that tells the user where it is."""
    with (
        suppress(OSError),
        tempfile.NamedTemporaryFile("w", prefix="planlib-", suffix=".log", delete=False) as log,
    ):
        traceback.print_exception(error, file=log)
        return f"planlib did not expect this. The details, for a bug report, are in {log.name}."
    return "planlib did not expect this."


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code. No error shows a traceback."""
    arguments = _parser().parse_args(argv, argparse.Namespace(began=time.time()))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows console may lack a name's letters
    with warnings.catch_warnings():
        warnings.showwarning = _print_warning
        try:
            return arguments.run(arguments)
        except InputError as error:
            print(error, file=sys.stderr)
            return error.exit_code
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return INTERRUPTED
        except Exception as error:
            print(describe(error), _record_fault(error), sep="\n", file=sys.stderr)
            return FAILED
