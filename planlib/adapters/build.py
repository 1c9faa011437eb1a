"""`build`: from a site to its Model."""

from planlib.adapters.model import Model
from planlib.adapters.own_constraints import OwnConstraints, own_rows
from planlib.errors import InputError, suggest
from planlib.files.read_site import read_site
from planlib.folders import PathLike
from planlib.instance.tighten import tighten
from planlib.model.timing_printed import PrintedTiming
from planlib.model.timing_strong import StrongTiming
from planlib.results.options import FORMULATIONS
from planlib.site.site import Site, solver_instance


def build(
    site: Site | PathLike, formulation: str = "strong", constraints: OwnConstraints | None = None
) -> Model:
    """Return the site's MILP in CVXPY.

    Args:
        site: A Site, or the path of one.
        formulation: That of the timing rules: "strong", or "printed" as in the article.
        constraints: Your own constraints, as in `planlib.solve`.
    """
    if formulation not in FORMULATIONS:
        advice = suggest(str(formulation), FORMULATIONS, "Use strong or printed.")
        raise InputError(f"formulation is {formulation!r}. {advice}")
    site = read_site(site)
    scaled = solver_instance(site, own_rows(site, constraints))
    # Rules that contradict each other leave the strong form no variables. The printed one is then
    # simply infeasible.
    tight = tighten(scaled.rules) if formulation == "strong" else None
    return Model(scaled, StrongTiming(tight) if tight else PrintedTiming(scaled), site)
