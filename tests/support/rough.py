"""For examples that only have to run: each solve ends at a rough proof, and never by the clock."""

from pathlib import Path

from planlib.results.options import Options

IN_A_NOTEBOOK = f"import runpy; runpy.run_path({str(Path(__file__))!r})['solve_roughly'](setattr)"


def solve_roughly(patch):
    def with_other_limits(options, check=Options.__post_init__):
        check(options)
        vars(options).update(time_limit=6000, gap=0.5)

    patch(Options, "__post_init__", with_other_limits)
