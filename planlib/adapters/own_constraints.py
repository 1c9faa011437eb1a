"""The analyst's own constraints: from a function of the Model to rows that any method can use."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.adapters.model import Model
from planlib.errors import InputError, InputWarning
from planlib.instance.own_rows import OwnRows
from planlib.instance.ramp_up import with_room_to_leave_out
from planlib.lp.compile import compile_program
from planlib.model.timing_printed import PrintedTiming
from planlib.results.terms import Terms
from planlib.site.site import Site, instance_of

# Gives a constraint, a list of them, or a dict of them by name.
OwnConstraints = Callable[[Model], Any]

_LINEAR = (
    cp.constraints.Inequality,
    cp.constraints.Equality,
    cp.constraints.NonNeg,
    cp.constraints.Zero,
)


def _labelled(given: Any, name: str, is_inner: bool = False) -> Iterator[tuple[str, Any]]:
    """Yield each constraint, with a label that says where it stands in the function's answer."""
    if isinstance(given, Mapping):
        for key, part in given.items():
            yield from _labelled(
                part, f"'{key}' of {name}" if is_inner else f"'{key}'", is_inner=True
            )
    elif isinstance(given, Iterable) and not isinstance(given, str | cp.Expression):
        for number, part in enumerate(given, 1):
            yield from _labelled(part, f"constraint {number} of {name}", is_inner=True)
    else:
        yield name, given


def _check(label: str, constraint: Any, variables: set[int]) -> None:
    """Raise InputError unless this is a linear constraint on the model's own variables."""
    if not isinstance(constraint, cp.Constraint):
        raise InputError(
            f"constraints: {label} gives {type(constraint).__name__}, not a constraint. "
            "Return a list such as [model.running('a') + model.running('b') <= 1]."
        )
    if not isinstance(constraint, _LINEAR) or not all(side.is_affine() for side in constraint.args):
        raise InputError(
            f"constraints: {label} is not linear. Use only sums, and products with numbers: "
            "for max(a) <= b, "
            "write a <= b, and for abs(a) <= b, write both a <= b and -a <= b."
        )
    for parameter in constraint.parameters():
        if parameter.value is None:
            raise InputError(
                f"constraints: {label} has the parameter {parameter.name()}, with no value. "
                "Set its value."
            )
    if any(np.isnan(abs(constant.value).sum()) for constant in constraint.constants()):
        raise _not_a_number(label)
    if any(variable.id not in variables for variable in constraint.variables()):
        raise InputError(
            f"constraints: {label} has a variable that is not of the model it was given. "
            "Use only its flow, level, running and start; "
            "for more, extend planlib.model.build(site).problem."
        )


def _not_a_number(label: str) -> InputError:
    return InputError(
        f"constraints: {label} has a figure that is NaN, or infinite where it cannot be. "
        "Fill in what is missing, or leave that entry out."
    )


def _call(function: OwnConstraints, model: Model, name: str) -> list[tuple[str, Any]]:
    if not callable(function):
        raise InputError(
            "constraints: must be a function that takes the model and returns a "
            "list of constraints."
        )
    try:
        return list(_labelled(function(model), name))
    except NotImplementedError as error:  # how CVXPY refuses < and >
        raise InputError(f"constraints: {name}: {error} Use <=, >= or ==.") from None


def _checked(
    function: OwnConstraints, model: Model, name: str, variables: list[cp.Variable]
) -> list[tuple[str, cp.Constraint]]:
    """Return the function's constraints with their labels, each once."""
    found: dict[int, tuple[str, cp.Constraint]] = {}
    for label, constraint in _call(function, model, name):
        # A sum of nothing makes Python's own True or False.
        if isinstance(constraint, bool | np.bool_):
            constraint = 0 * model.timing.x[0] <= int(constraint) - 1
        _check(label, constraint, {variable.id for variable in variables})
        if constraint.size:
            found.setdefault(constraint.id, (label, constraint))
        else:
            warnings.warn(
                f"constraints: {label} has no entries, so it limits nothing. Check its slice.",
                InputWarning,
                4,
            )
    return list(found.values())


def own_rows(site: Site, function: OwnConstraints | None) -> OwnRows | None:
    """Call the analyst's function once, and return its constraints as rows. None if it has none."""
    if function is None:
        return None
    instance = with_room_to_leave_out(instance_of(site))
    model = Model(instance, PrintedTiming(instance), site)
    name = getattr(function, "__name__", "constraints")
    variables = [model.timing.x, model.flows.flow]
    if site.network.stock.names:
        variables.append(model.flows.level)
    given = _checked(function, model, name, variables)
    if not given:
        return None
    labels = tuple(label for label, _ in given)
    numbered = {str(number): constraint for number, (_, constraint) in enumerate(given)}
    try:
        program = compile_program(0 * sum(map(cp.sum, variables)), numbered.values(), numbered)
    except ValueError as error:
        raise InputError(f"constraints: {name}: {error}") from None

    origin = np.zeros(len(program.row_upper), dtype=np.int64)
    for number, rows in enumerate(program.rows.values()):
        origin[rows] = number
    is_sound = (
        (program.row_upper > -np.inf)
        & (program.row_lower < np.inf)
        & np.isfinite(program.matrix.sum(axis=1))
    )
    if not is_sound.all():
        raise _not_a_number(labels[origin[~is_sound].min()])

    equal = np.flatnonzero(np.isfinite(program.row_lower))  # each becomes two inequalities
    matrix = sp.vstack([program.matrix, -program.matrix[equal]], format="csr")
    starts, flow, level = (
        matrix[:, np.ravel(program.columns.get(part, []))] for part in ("x", "flow", "level")
    )
    limit = np.append(program.row_upper, -program.row_lower[equal])
    origin = np.append(origin, origin[equal])
    own = OwnRows(name, labels, instance.periods, starts, flow, level, limit, origin)
    return own.rows(limit < np.inf)


def with_own_rows(site: Site, terms: Terms) -> Terms:
    """Return the terms with the rows that their function gives for this site."""
    return replace(terms, own=own_rows(site, terms.constraints))
