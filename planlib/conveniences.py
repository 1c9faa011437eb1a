"""The methods that users call on a Site, a Plan, a Result or the answer of a study.

Those classes are plain records in the lower layers, and take these methods by inheritance. Each
method fetches the layer that does the work when it is called. This is the one module that may
import from the layers above the one that uses it.
"""

import warnings
from datetime import date
from typing import TYPE_CHECKING, cast, overload

from planlib.errors import InputWarning
from planlib.folders import PathLike

if TYPE_CHECKING:
    import pandas as pd

    from planlib.engine.as_of import Lists
    from planlib.files.plans.read import PlanLike
    from planlib.files.read_terms import LevelsLike
    from planlib.report.html import Html
    from planlib.report.widget import Gantt
    from planlib.results.result import Result
    from planlib.site.operations import Key
    from planlib.site.site import Site
    from planlib.studies.batch import Batch
    from planlib.studies.forecast.forecast import Forecast, Target
    from planlib.studies.sweeps import Sweep
    from planlib.studies.what_if.why import Why


class Displayed:
    """Shows itself in a notebook as a short summary."""

    def _repr_html_(self) -> str:
        from planlib.report.display import summary

        return summary(self)._repr_html_()


class SiteConveniences(Displayed):
    """What a Site can do that takes more than its tables."""

    def as_of(
        self,
        today: float | date | str,
        actuals: "Lists | None" = None,
        stock_levels: "LevelsLike | None" = None,
        plan: "PlanLike | Result | None" = None,
        notice: float | str | None = None,
    ) -> "Site":
        """Return the Site with what has happened, so that a plan for it covers today onwards.

        It has the same rules, the same day 1 and the same name#k. One warning says what was done,
        what is under way, what is overdue and what was dropped.

        Args:
            today: The first day to plan, as a date or a day number.
            actuals: A planner's list with actual starts and finishes, or several, of which the
                later correct the earlier. Without any, what `plan` starts before today is done.
            stock_levels: The levels on that morning, by stockpile, or their file. A pile without
                one takes the level that `plan` gives it.
            plan: The plan in use.
            notice: A length, such as "2 weeks". Within it, no start of `plan` is moved and none is
                added, unless a rule forces that.
        """
        from planlib.engine.as_of import as_of

        brought = as_of(cast("Site", self), today, actuals, stock_levels, plan, notice)
        warnings.warn(str(brought.account), InputWarning, stacklevel=2)
        return brought.site

    def roll(
        self,
        to: float | date | str,
        actuals: "Lists | None" = None,
        stock_levels: "LevelsLike | None" = None,
        plan: "PlanLike | Result | None" = None,
        days: int | None = None,
        notice: float | str | None = None,
    ) -> "Site":
        """Return `as_of` with that day as its day 1, and each shutdown's next job as name#1.

        Args:
            to: The new day 1, as a date or a day number.
            actuals: One or more lists of the work done or under way.
            stock_levels: The piles' levels on that morning.
            plan: The plan in use.
            days: The length of the new horizon. By default it ends when this one does.
            notice: How far ahead the plan in use is held.
        """
        from planlib.engine.as_of import roll

        rolled = roll(cast("Site", self), to, actuals, stock_levels, plan, days, notice)
        warnings.warn(str(rolled.account), InputWarning, stacklevel=2)
        return rolled.site


class ResultConveniences(Displayed):
    """What a Result can do beyond giving its figures and tables."""

    def roll(
        self,
        to: float | date | str,
        actuals: "Lists | None" = None,
        stock_levels: "LevelsLike | None" = None,
        plan: "PlanLike | Result | None" = None,
        days: int | None = None,
        notice: float | str | None = None,
    ) -> "Site":
        """Return `Site.roll` of its site. The plan in use is this result, unless one is given.

        Args:
            to: The date or day that becomes day 1.
            actuals: A list of the work done or under way.
            stock_levels: The piles' levels on that day.
            plan: The plan in use, if it is not this result's.
            days: The length of the new horizon.
            notice: How far ahead the plan in use is held.
        """
        result = cast("Result", self)
        in_use = result if plan is None else plan
        return result.site.roll(to, actuals, stock_levels, in_use, days, notice)

    def move(
        self, operation: "str | Key", to: float | date | str | None, repair: bool = False
    ) -> "Result":
        """Return this plan with one start changed, checked and priced exactly.

        The new result's `violations` lists the rules that it breaks.

        Args:
            operation: Its name, such as "reline#2".
            to: The new start, as a day number or a date. None leaves an optional job out.
            repair: Whether to keep that start, and shift the fewest other operations that mend
                the rules.
        """
        from planlib.studies.what_if.move import move

        return move(cast("Result", self), operation, to, repair)

    @overload
    def explain(self) -> "pd.DataFrame": ...

    @overload
    def explain(self, operation: "str | Key") -> "Why": ...

    def explain(self, operation: "str | Key | None" = None) -> "pd.DataFrame | Why":
        """Return what each operation costs, how far it can move, and which rules hold it there.

        Each figure is found with all the other operations left where they are.

        Args:
            operation: One operation, such as "reline#2". The answer is then a sentence, and the
                objective at every start in its window.
        """
        from planlib.studies.what_if.explain import explain
        from planlib.studies.what_if.why import why

        result = cast("Result", self)
        return explain(result) if operation is None else why(result, operation)

    def simulate(
        self,
        draws: int = 200,
        seed: int = 0,
        against: "PlanLike | Result | None" = None,
        target: "Target | None" = None,
        batch: "Batch | None" = None,
        progress: bool = True,
    ) -> "Forecast":
        """Return a forecast of what this plan will ship, through breakdowns and overruns.

        Args:
            draws: How many times to run the horizon.
            seed: A draw depends only on this and on its own number.
            against: Another plan, such as the one in use, to run on the same draws.
            target: A throughput whose chance to give, or amounts by sink or named link.
            batch: Runs the draws, and keeps them.
            progress: Whether to show how far it has got.
        """
        from planlib.studies.forecast.forecast import simulate

        return simulate(cast("Result", self), draws, seed, against, target, batch, progress)

    def changes(self) -> "pd.DataFrame":
        """Return a row for each job that it moves, adds or drops, beside its `start`.

        A move that is not `forced` has its `gain`, before the cost of moving. It takes a site with
        a history, a `move_cost` or a `notice`.
        """
        from planlib.engine.changes import changes_in
        from planlib.results.changes import changes_table

        result = cast("Result", self)
        return changes_table(result.site, changes_in(result))

    @property
    def carried_over(self) -> "pd.DataFrame":
        """What the horizon hands on: a row per `item`, with its `opening`, `closing` and `worth`.

        A pile's figures are levels, a series' are its age in intervals, and those of work under way
        are the days that it has left. `worth` is in the objective's unit, and negative for a debt.
        """
        from planlib.studies.carried_over.table import carried_over

        return carried_over(cast("Result", self))

    @property
    def like_for_like(self) -> float | None:
        """The objective plus the worth of what is carried over. No bound covers this estimate."""
        from planlib.studies.carried_over.table import like_for_like

        return like_for_like(cast("Result", self))

    def plot_gantt(self) -> "Html":
        """Return the Gantt chart, for a notebook."""
        from planlib.report.display import gantt

        return gantt(cast("Result", self))

    def plot_stock(self) -> "Html":
        """Return a chart of each stockpile's level, for a notebook."""
        from planlib.report.display import stock

        return stock(cast("Result", self))

    def widget(self, save_as: PathLike = "what-if") -> "Gantt":
        """Return a Gantt chart whose bars can be dragged in JupyterLab.

        The widget's `result` is the plan that it shows.

        Args:
            save_as: Plans are saved to folders of this name, with -1, -2 and so on after it.
        """
        from planlib.report.widget import Gantt

        return Gantt(cast("Result", self), save_as)

    def save(self, folder: PathLike) -> None:
        """Write the result's files into a folder. `load_result` reads them back.

        Args:
            folder: Where to write. It is made if need be.
        """
        from planlib.files.results.save import save_result

        save_result(cast("Result", self), folder)


class WhyConveniences(Displayed):
    """The words for a Why."""

    @property
    def sentence(self) -> str:
        """Why the operation is where it is, in a few sentences."""
        from planlib.report.pages.why import why_in_words

        return why_in_words(cast("Why", self))

    def __repr__(self) -> str:
        return self.sentence


class SweepConveniences(Displayed):
    """The figure for a Sweep."""

    def plot(self) -> "Html":
        """Return a chart of the best plan and the proved bound at each value."""
        from planlib.report.figures.study_figures import sweep_figure

        return sweep_figure(cast("Sweep", self))
