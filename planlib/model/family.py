"""Families of constraints: each has the article's number, a plain name and an equation."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec

import cvxpy as cp

Arguments = ParamSpec("Arguments")


class Family(list[cp.Constraint]):
    """A list of constraints of one kind, with their name and their equation."""

    def __init__(self, name: str, equation: str, constraints: Iterable[cp.Constraint]) -> None:
        super().__init__(constraint for constraint in constraints if constraint.size)
        self.name = name
        self.equation = equation

    @property
    def rows(self) -> int:
        return sum(constraint.size for constraint in self)


def family(
    name: str, equation: str
) -> Callable[[Callable[Arguments, list[cp.Constraint]]], Callable[Arguments, Family]]:
    """Return a decorator that gives a builder's constraints this name and equation."""

    def decorate(builder: Callable[Arguments, list[cp.Constraint]]) -> Callable[Arguments, Family]:
        @wraps(builder)
        def named(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Family:
            return Family(name, equation, builder(*args, **kwargs))

        return named

    return decorate


def flattened(families: Iterable[Family]) -> list[cp.Constraint]:
    return [constraint for members in families for constraint in members]
