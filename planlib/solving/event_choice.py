"""Choosing the shutdowns whose stock is worth following start by start."""

from collections import defaultdict

import numpy as np

from planlib.model.events import Events
from planlib.model.states import OutageStates
from planlib.model.tighten import Tight
from planlib.site.site import Site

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


def choose_events(site: Site, tight: Tight, sections: list[OutageStates], slots: int) -> list[Events]:
    """One set of events per series, the most harmful first, until their slots run out."""
    rules, depth, harm = tight.rules, _depth(site, sections), defaultdict(float)
    chosen: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for root in np.flatnonzero((tight.root == np.arange(len(tight.root))) & (tight.first < tight.last)):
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
