"""The relaxations that `auto` bounds with, and the choice of shutdowns whose stock they follow."""

from collections import defaultdict

import numpy as np

from planlib.bounds.events import Events, event_constraints
from planlib.bounds.state_tables import outage_states
from planlib.bounds.states import OutageStates, daily_states
from planlib.lp.program import Program
from planlib.model.model import Model
from planlib.model.timing_strong import StrongTiming
from planlib.site.sections import find_sections
from planlib.site.site import Site
from planlib.site.tighten import Tight

_EVENT_SLOTS = 2600
_LONGEST = 14
_DEEP = 0.3  # share of a section's rate that a stop must take before buffers matter


def _depth(site: Site, sections: list[OutageStates]) -> np.ndarray:
    """By operation: the shares of the sections' rates that it takes, summed."""
    depth = np.zeros(len(site.operations))
    for states in sections:
        rate = states.most.sum(axis=(0, 2))
        if rate.max() > 0 and states.running.shape[1]:
            lost = 1 - (states.running * rate[:, None]).max(axis=0) / rate.max()
            depth += lost @ states.channels
    return depth


def _choose_events(site: Site, tight: Tight, sections: list[OutageStates], slots: int) -> list[Events]:
    """One set of events per series, the most harmful first, until their slots run out."""
    rules, depth, harm = tight.rules, _depth(site, sections), defaultdict[int, float](float)
    chosen: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for root in np.flatnonzero((tight.root == np.arange(len(tight.root))) & (tight.first < tight.last)).tolist():
        deep = np.flatnonzero((tight.root == root) & (depth >= _DEEP))
        if not len(deep):
            continue
        first = tight.offset[deep].min()
        stop = (tight.offset + rules.duration)[deep].max()
        series = chosen[rules.series[root]]
        if stop - first <= _LONGEST and (not series or _least_gap(tight, series[-1][0], root) >= series[-1][2] - first):
            series.append((root, first, stop))
            harm[rules.series[root]] += depth[deep] @ rules.duration[deep]
    events = []
    for name in sorted(harm, key=lambda name: -harm[name]):
        candidate = Events(*np.array(chosen[name]).T)
        size = site.days + rules.allowed[candidate.roots].sum(axis=1) @ (candidate.stop - candidate.first)
        if size <= slots:
            events.append(candidate)
            slots -= size
    return events


def _least_gap(tight: Tight, earlier: int, later: int) -> int:
    """Days by which one operation of a series is sure to start after an earlier one."""
    gaps = tight.rules.gaps
    stated = gaps[(gaps[:, 0] == earlier) & (gaps[:, 1] == later), 2]
    return int(stated.max(initial=tight.first[later] - tight.last[earlier]))


def list_states(site: Site, timing: StrongTiming) -> list[OutageStates]:
    return [outage_states(site, section, timing) for section in find_sections(site)]


def state_program(model: Model, sections: list[OutageStates]) -> Program:
    """The strong MILP with outage states. With one channel or none they would add nothing."""
    return model.program(
        [row for states in sections if states.running.shape[1] > 1 for row in daily_states(model, states)]
    )


def event_program(model: Model, tight: Tight, sections: list[OutageStates]) -> Program | None:
    """The same, with stock followed through the deepest stops; None where there is none to follow."""
    chosen = _choose_events(model.scaled, tight, sections, _EVENT_SLOTS) if model.scaled.network.stock.names else []
    rows = [row for events in chosen for row in event_constraints(model, tight, events, sections)]
    return model.program(rows) if rows else None
