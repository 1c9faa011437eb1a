"""Every relaxation, forced to run whether or not `auto` would choose it."""

import numpy as np

from planlib.engine.bounds.branching import branched_bounds
from planlib.engine.bounds.framed import Frame, framed_program
from planlib.engine.bounds.relaxations import Relaxations
from planlib.instance.tighten import tighten
from planlib.lp.certify import Certifier
from planlib.lp.highs import load, solve_lp
from planlib.model.timing_strong import StrongTiming


def every_relaxation(instance):
    relaxations = Relaxations(instance, timing := StrongTiming(tighten(instance.rules)))
    yield relaxations.calendar
    yield relaxations.folded(None)
    if overlaps := relaxations.overlaps():
        yield overlaps.program
    for anchors in (cycles := relaxations.cycles).all:
        yield relaxations.folded(anchors)
        yield framed_program(instance, timing, cycles, Frame(cycles, anchors))


def bounds_by_branching(instance):
    """Each bound that branching on shared outages proves, to its very end."""
    overlaps = Relaxations(instance, StrongTiming(tighten(instance.rules))).overlaps()
    return list(branched_bounds(overlaps)) if overlaps else []


def relaxed_optimum(program):
    """By the simplex, whose duals must certify it."""
    assert solve_lp(highs := load(program.relaxed()))
    value = highs.getObjectiveValue()
    certified = Certifier(program).bound(np.array(highs.getSolution().row_dual))
    assert abs(certified - value) <= 1e-5 * (1 + abs(value))
    return value
