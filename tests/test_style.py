"""The rules of style that ruff cannot check. docs/development.md gives the reasons."""

import ast
import inspect
import re

import pytest

import planlib
from tests.support import ROOT
from tests.support.surface import PACKAGES

SOURCES = sorted([*(ROOT / "planlib").rglob("*.py"), *(ROOT / "benchmarks").glob("*.py")])
TEXT_OR_LIST = (ast.JoinedStr, ast.List, ast.Tuple)


def is_text_or_list(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_text or isinstance(node, TEXT_OR_LIST)


def is_condition(node):
    if isinstance(node, ast.Call):
        return ast.unparse(node.func) in ("bool", "any", "all", "isinstance", "math.isfinite")
    is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return is_negation or isinstance(node, ast.Compare | ast.BoolOp)


def text_times_a_condition(node):
    is_product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
    return is_product and is_text_or_list(node.left) and is_condition(node.right)


def and_or_none(node):
    if not (isinstance(node, ast.BoolOp) and isinstance(node.op, ast.Or)):
        return False
    return isinstance(node.values[0], ast.BoolOp) and ast.unparse(node.values[-1]) == "None"


def several_assignments_in_one(node):
    """A swap, or any other whose values read its targets, has to be one statement."""
    if not (isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)):
        return False
    targets = getattr(node.targets[0], "elts", ())
    read = {ast.unparse(part) for part in ast.walk(node.value) if isinstance(part, ast.expr)}
    return bool(targets) and not any(ast.unparse(target) in read for target in targets)


def walrus_in_an_assignment_or_argument(node):
    if isinstance(node, ast.Call):
        parts = node.args
    elif isinstance(node, ast.Assign):
        parts = [node.value, *getattr(node.value, "elts", ())]
    else:
        return False
    return any(isinstance(part, ast.NamedExpr) for part in parts)


@pytest.mark.parametrize(
    "riddle",
    [
        text_times_a_condition,
        and_or_none,
        several_assignments_in_one,
        walrus_in_an_assignment_or_argument,
    ],
)
def test_the_source_has_no(riddle):
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path in SOURCES
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if riddle(node)
    ]
    assert not found


def public_things():
    for module in (planlib, *(getattr(planlib, package) for package in PACKAGES)):
        for name in module.__all__:
            thing = getattr(module, name)
            yield name, thing
            for member in dir(thing) if inspect.isclass(thing) else ():
                code = inspect.getattr_static(thing, member)
                code = getattr(code, "fget", None) or getattr(code, "func", code)
                is_ours = str(getattr(code, "__module__", "")).startswith("planlib")
                if is_ours and inspect.isroutine(code) and not member.startswith("_"):
                    yield f"{name}.{member}", code


def test_every_public_name_has_a_docstring():
    assert not [name for name, thing in public_things() if not thing.__doc__]


def test_every_public_function_describes_its_parameters():
    functions = {name: getattr(thing, "__func__", thing) for name, thing in public_things()}
    assert not [
        f"{name}({parameter})"
        for name, function in functions.items()
        if inspect.isfunction(function)
        for parameter in inspect.signature(function).parameters.keys() - {"self", "cls"}
        if not re.search(rf"^ +\**(\w+, )*{parameter}(, \w+)*:", function.__doc__, re.MULTILINE)
    ]
