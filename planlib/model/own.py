"""The analyst's own constraints, from a function of the Model to plain rows that every method can use."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.errors import InputError
from planlib.lp.compile import compile_program
from planlib.model.model import Model
from planlib.model.timing_printed import PrintedTiming
from planlib.site.own_rules import OwnRules
from planlib.site.site import Site

OwnConstraints = Callable[[Model], Any]  # gives a constraint, a list of them, or a dict of them by name

_LINEAR = (cp.constraints.Inequality, cp.constraints.Equality, cp.constraints.NonNeg, cp.constraints.Zero)


def _labelled(given: Any, name: str) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return {label: c for key, part in given.items() for label, c in _labelled(part, f"'{key}'").items()}
    if not isinstance(given, Iterable) or isinstance(given, str | cp.Expression):
        return {name: given}
    parts = (_labelled(part, f"constraint {number} of {name}") for number, part in enumerate(given, 1))
    return {label: constraint for part in parts for label, constraint in part.items()}


def _check(label: str, constraint: Any, variables: set[int]) -> None:
    if not isinstance(constraint, cp.Constraint):
        raise InputError(
            f"constraints: {label} gives {type(constraint).__name__}, not a constraint. "
            "Return a list such as [model.running('a') + model.running('b') <= 1]."
        )
    if not isinstance(constraint, _LINEAR) or not all(side.is_affine() for side in constraint.args):
        raise InputError(
            f"constraints: {label} is not linear. Use only sums, and products with numbers: for max(a) <= b, "
            "write a <= b, and for abs(a) <= b, write both a <= b and -a <= b."
        )
    if any(variable.id not in variables for variable in constraint.variables()):
        raise InputError(
            f"constraints: {label} has a variable that is not of the model it was given. "
            "Use only its flow, level, running and start; for more, extend planlib.model.build(site).problem."
        )


def _call(function: OwnConstraints, model: Model, name: str) -> dict[str, Any]:
    if not callable(function):
        raise InputError("constraints: must be a function that takes the model and returns a list of constraints.")
    try:
        return _labelled(function(model), name)
    except NotImplementedError as error:  # how CVXPY refuses < and >
        raise InputError(f"constraints: {name}: {error} Use <=, >= or ==.") from None


def constrain(site: Site, function: OwnConstraints | None) -> Site:
    """The site with the function's constraints among its rules. The function is called once, here."""
    if function is None:
        return site
    model, name = Model(site, PrintedTiming(site)), getattr(function, "__name__", "constraints")
    variables = [model.timing.x, model.flows.flow, *([model.flows.level] if site.network.stock.names else [])]
    # A sum of nothing makes Python's own True or False.
    given = {
        label: 0 * model.timing.x[0] <= int(constraint) - 1 if isinstance(constraint, bool | np.bool_) else constraint
        for label, constraint in _call(function, model, name).items()
    }
    for label, constraint in given.items():
        _check(label, constraint, {variable.id for variable in variables})
    if not (given := {label: constraint for label, constraint in given.items() if constraint.size}):
        return site
    try:
        program = compile_program(0 * sum(map(cp.sum, variables)), given.values(), given)
    except (ValueError, cp.error.ParameterError) as error:
        raise InputError(f"constraints: {name}: {error}") from None
    origin = np.zeros(len(program.row_upper), dtype=np.int64)
    for number, rows in enumerate(program.rows.values()):
        origin[rows] = number
    equal = np.flatnonzero(np.isfinite(program.row_lower))  # each becomes two inequalities
    matrix = sp.vstack([program.matrix, -program.matrix[equal]], format="csr")
    starts, flow, level = (matrix[:, np.ravel(program.columns.get(part, []))] for part in ("x", "flow", "level"))
    limit, origin = np.append(program.row_upper, -program.row_lower[equal]), np.append(origin, origin[equal])
    return site.with_own(
        OwnRules(name, tuple(given), site.periods, starts, flow, level, limit, origin).rows(limit < np.inf)
    )
