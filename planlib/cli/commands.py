"""What each command does. It is a thin call of a public function, and returns the exit code."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import planlib
from planlib.errors import NO_PLAN, OK, RULES_BROKEN
from planlib.results.options import STOPPED, Options

if TYPE_CHECKING:
    from planlib.results.result import Result
    from planlib.studies.forecast.forecast import Forecast

_LISTED = 5  # rows of a table that a command prints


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


def _options(arguments: argparse.Namespace) -> Options:
    return Options(
        method=arguments.method,
        time_limit=arguments.time_limit,
        work_limit=arguments.work_limit,
        gap=arguments.gap,
        seed=arguments.seed,
        solver=arguments.solver,
        formulation=arguments.formulation,
        strengthen=arguments.strengthen_with or arguments.strengthen,
    )


def solve(arguments: argparse.Namespace) -> int:
    from planlib.engine.workers.supervisor import Supervisor

    options = _options(arguments)
    with Supervisor(options, arguments.began, show_progress=not arguments.quiet) as supervisor:
        # These are slow to import, which is better done while the workers start.
        from planlib.engine.solve import solve_under
        from planlib.files.read_site import read_site
        from planlib.files.read_terms import read_terms
        from planlib.files.results.save import check_result_folder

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
    return _print_solved(result, arguments)


def update(arguments: argparse.Namespace) -> int:
    from planlib.engine.workers.supervisor import Supervisor

    options = _options(arguments)
    folder = Path(arguments.out)
    with Supervisor(options, arguments.began, show_progress=not arguments.quiet) as supervisor:
        from planlib.engine.as_of import as_of
        from planlib.engine.changes import changes_in
        from planlib.engine.solve import solve_under
        from planlib.files.exports import export_all
        from planlib.files.exports.changes import write_changes
        from planlib.files.outputs import drafting_folder
        from planlib.files.read_terms import read_terms
        from planlib.files.results.save import check_result_folder, protected_files

        happened = arguments.actuals, arguments.stock_levels, arguments.plan, arguments.notice
        today = as_of(planlib.read_site(arguments.site), arguments.today, *happened)
        print(today.account)
        terms = read_terms(today.site, today.start, max_moves=arguments.max_moves, options=options)
        terms = replace(terms, sources=today.inputs)
        check_result_folder(folder, today.site, terms.sources)
        result = solve_under(today.site, terms, supervisor)
    result.save(folder)
    if result.plan is not None:
        changes = changes_in(result)
        with drafting_folder(folder, protected_files(today.site, terms.sources)) as draft:
            write_changes(result.site, changes, draft)
            export_all(result, draft)
        forced = sum(change.is_forced for change in changes)
        print(f"Changes     {forced} forced, and {len(changes) - forced} by choice")
    return _print_solved(result, arguments)


def _print_solved(result: "Result", arguments: argparse.Namespace) -> int:
    from planlib.results.caveats import warn_of_caveats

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


def evaluate(arguments: argparse.Namespace) -> int:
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


def explain(arguments: argparse.Namespace) -> int:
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


def _print_forecast(forecast: "Forecast") -> None:
    site = forecast.result.site
    whole = forecast.totals.iloc[0]
    money = forecast._earnings.iloc[-1]
    titles = {
        "planned": "Planned",
        "mean": "Forecast, the mean",
        "low": "One year in ten is below",
        "high": "One year in ten is above",
    }
    lines = [(title, whole[name], money[name]) for name, title in titles.items()]
    lines += [(f"Lost to {cause}", lost, cost) for cause, lost, cost in forecast.losses.to_numpy()]
    for label, amount, worth in lines:
        figures = f"{_figure(amount)} {site.unit}"
        if site.in_money:
            figures = f"{_figure(worth)} {site.objective_unit} ({figures})"
        print(f"{label:<27} {figures}")
    if forecast.targets:
        print(f"{'Chance of the target':<27} {whole.chance:.0%}")
    if gain := forecast.gain:
        figures = (
            f"{_figure(gain.mean)} {site.objective_unit} (standard error {_figure(gain.error)})"
        )
        print(f"{'Gain over the other plan':<27} {figures}")
    for name, share in forecast.missed_limits.items():
        if share:
            print(f"'{name}' misses one of its limits in {share:.1%} of the draws.")


def simulate(arguments: argparse.Namespace) -> int:
    from planlib.files.outputs import check_destination
    from planlib.files.results.save import protected_files
    from planlib.studies.forecast.forecast import FILES

    result = planlib.evaluate(arguments.site, arguments.plan)
    against = arguments.against and planlib.read_plan(result.site, arguments.against)
    check_destination(
        Path(arguments.out), FILES, protected_files(result.site, result.terms.sources)
    )
    batch = planlib.studies.Batch(scheduler=arguments.scheduler)
    forecast = result.simulate(
        arguments.draws, arguments.seed, against, arguments.target, batch, not arguments.quiet
    )
    forecast.save(arguments.out)
    _print_forecast(forecast)
    for violation in result.violations:
        print(f"The plan breaks a rule. {violation}")
    for violation in forecast.against.violations if forecast.against else ():
        print(f"The other plan breaks a rule. {violation}")
    print(f"Results are in {arguments.out}")
    return RULES_BROKEN if result.violations else OK


def breakdowns(arguments: argparse.Namespace) -> int:
    from planlib.files.stop_log.write import rates_as_yaml, write_rates

    site = planlib.read_site(arguments.site)
    rows = planlib.read_stops(site, arguments.log, arguments.plan, arguments.since, arguments.until)
    print(rates_as_yaml(site, rows))
    if arguments.out:
        inputs = [Path(path) for path in (arguments.log, arguments.plan) if path]
        write_rates(site, rows, Path(arguments.out), (*site.sources, *inputs))
        print(f"# Wrote {arguments.out}")
    return OK


def inspect(arguments: argparse.Namespace) -> int:
    found = planlib.inspect(arguments.site, arguments.file, arguments.kind)
    print(found)
    if arguments.out:
        found.save(arguments.out)
        print(f"# Wrote {arguments.out}")
    return OK


def roll(arguments: argparse.Namespace) -> int:
    from planlib.engine.as_of import roll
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


def check(arguments: argparse.Namespace) -> int:
    found = planlib.check(arguments.site, arguments.time_limit)
    size = f"{found.site.horizon.days_left} days, {len(found.site.operations)} operations"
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


def report(arguments: argparse.Namespace) -> int:
    from planlib.project.parameters import parse_value

    overrides = {name: parse_value(value) for name, value in arguments.parameter}
    if arguments.scheduler:
        overrides["scheduler"] = arguments.scheduler
    return max(planlib.run_reports(arguments.params, overrides).values(), default=OK)


def init(arguments: argparse.Namespace) -> int:
    written = planlib.init(arguments.folder)
    print(
        f"Wrote {len(written)} files. "
        f"In '{arguments.folder}', edit params/sites/my-site.xlsx, then run: planlib report"
    )
    return OK


def convert(arguments: argparse.Namespace) -> int:
    planlib.convert(arguments.site, arguments.target)
    print(f"Wrote {arguments.target}")
    return OK


def export(arguments: argparse.Namespace) -> int:
    result = planlib.evaluate(arguments.site, arguments.plan)
    for target in arguments.targets:
        planlib.export(result, target, start_date=arguments.start_date)
        print(f"Wrote {target}")
    for violation in result.violations:
        print(f"The plan breaks a rule. {violation}", file=sys.stderr)
    return RULES_BROKEN if result.violations else OK
