"""A site's plans in the flow LP."""

from planlib.arrays import Array
from planlib.lp.pricing import Flows
from planlib.site.site import Site


def plan_value(site: Site, flows: Flows, starts: Array) -> float:
    return flows.value - sum(site.values.timing_costs(starts))
