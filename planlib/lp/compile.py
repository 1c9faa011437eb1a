"""From CVXPY expressions to a Program."""

from collections.abc import Iterable, Mapping

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from planlib.arrays import Array
from planlib.lp.program import Program

Constraints = list[cp.Constraint]


def flat(matrix: cp.Expression) -> cp.Expression:
    """Return a matrix as a vector, row by row, as NumPy's ravel does."""
    return cp.vec(matrix, order="C")


def boxed(name: str, upper: Array, lower: Array | float = 0.0) -> cp.Variable:
    """Return a variable of the shape of `upper`, with these bounds."""
    return cp.Variable(
        upper.shape, name=name, bounds=[np.broadcast_to(lower, upper.shape).astype(float), upper]
    )


class Pooled(cp.Variable):
    """A variable whose entries, each from 0 to `upper`, divide something up.

    The model's rows must imply this: over the entries of one row that have the same `pool`, value /
    upper sums to at most 1. Knowing that sharpens the dual bounds.
    """

    def __init__(self, upper: Array, pool: Array) -> None:
        super().__init__(upper.shape, bounds=[np.zeros(upper.shape), upper])
        self.pool = (np.arange(upper.size // len(pool))[:, None] * (pool.max() + 1) + pool).ravel()


def at_most_where_finite(expression: cp.Expression, limit: Array) -> Constraints:
    """Return `expression <= limit`, leaving out the entries with no limit."""
    finite = np.flatnonzero(np.isfinite(limit))
    return [flat(expression)[finite] <= limit.ravel()[finite]] if len(finite) else []


def _positions(first: int, shape: tuple[int, ...]) -> Array:
    return first + np.arange(int(np.prod(shape))).reshape(shape, order="F")


def compile_program(
    objective: cp.Expression | float,
    constraints: Iterable[cp.Constraint],
    named: Mapping[str, cp.Constraint] | None = None,
    families: Mapping[str, Constraints] | None = None,
) -> Program:
    """Return the Program that maximises `objective` under the constraints.

    It records the positions of the `named` constraints, and of the rows of these `families`.
    """
    problem = cp.Problem(cp.Maximize(objective), list(constraints))
    data = problem.get_problem_data(cp.HIGHS)[0]
    stuffed = data["param_prob"]
    size = len(data["c"])
    integer = np.zeros(size, dtype=bool)
    integer[data["bool_vars_idx"]] = True
    lower = np.full(size, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"]
    upper = np.full(size, np.inf) if data["upper_bounds"] is None else data["upper_bounds"]
    sizes = [constraint.size for constraint in stuffed.constraints]
    first_row = dict(zip((c.id for c in stuffed.constraints), np.cumsum([0, *sizes]), strict=False))
    matrix = sp.csr_array(data["A"])
    matrix.eliminate_zeros()
    columns = {
        v.name(): _positions(stuffed.var_id_to_col[v.id], v.shape) for v in problem.variables()
    }
    return Program(
        gain=-data["c"],
        offset=-float(stuffed.apply_parameters()[1]),
        matrix=matrix,
        row_lower=np.where(np.arange(len(data["b"])) < data["dims"].zero, data["b"], -np.inf),
        row_upper=data["b"],
        lower=np.where(integer, 0.0, lower),
        upper=np.where(integer, 1.0, upper),
        integer=integer,
        columns=columns,
        rows={name: _positions(first_row[c.id], c.shape) for name, c in (named or {}).items()},
        pools=tuple(
            (columns[v.name()].ravel(), v.pool)
            for v in problem.variables()
            if isinstance(v, Pooled)
        ),
        families={
            name: np.concatenate([first_row[c.id] + np.arange(c.size) for c in members])
            for name, members in (families or {}).items()
        },
    )
