"""The tables that describe the plant, and what it may carry."""

from collections.abc import Sequence

from planlib.cells.columns import GRADE
from planlib.cells.lengths import Moment, Months
from planlib.cells.rows import Row
from planlib.limits import MAX_NUMBER
from planlib.tables.columns import (
    FROM,
    REPEAT,
    ROLL_NOTE,
    TO,
    cell,
    choice,
    length,
    name_column,
    reference,
)
from planlib.tables.shutdowns import Shutdown


class Node(Row, table="nodes", required=True):
    """The places that material passes through. Flow into sinks is throughput."""

    name: str = name_column("Unique among nodes and links.")
    kind: str = choice(
        "A source supplies without limit, an asset passes on all that it takes, "
        "a stockpile stores. "
        "Waste takes anything, as a sink does, but is not throughput.",
        *("source", "asset", "stockpile", "sink", "waste"),
        required=True,
    )
    max_inflow: float | None = cell(
        "number", "Most that may enter per day. Empty is unlimited.", measure="rate"
    )
    subsystem: str | None = cell("text", "Groups the node in reports.")
    ref: str | None = cell("text", "A label for reports.")

    level_today: float | None = None  # of a stockpile, in a site with a history


class Stockpile(Row, table="stockpiles"):
    """Limits of the nodes whose kind is stockpile."""

    name: str = reference("A node of kind stockpile.", "nodes")
    initial: float = cell("number", "Level before day 1.", 0.0, measure="amount")
    minimum: float = cell("number", "Lowest level at the end of any period.", 0.0, measure="amount")
    live_capacity: float | None = cell(
        "number", "Level above which stock is overstock. Empty is unlimited.", measure="amount"
    )
    overstock_capacity: float = cell(
        "number", "Room above the live capacity.", 0.0, measure="amount"
    )
    overstock_penalty: float = cell(
        "number", "Throughput charged per unit of overstock per day.", 1.0, is_ratio=True
    )
    final_minimum: float | None = cell("number", "Lowest level on the last day.", measure="amount")
    holding_cost: float = cell(
        "number", "Money per unit of stock per day.", 0.0, measure="price per day"
    )
    recovery_cost: float = cell(
        "number", "Money per unit moved into overstock, charged once.", 0.0, measure="price"
    )


class Link(Row, table="links", required=True):
    """Conveyors, tracks and pipes. Cycles and parallel links are allowed."""

    from_: str = reference("The node that it leaves.", "nodes")
    to: str = reference("The node that it enters.", "nodes")
    capacity: float | None = cell(
        "number", "Most flow per day. Empty is unlimited.", measure="rate"
    )
    name: str | None = cell("text", "Needed only where another table names this link.")
    price: float = cell(
        "number",
        "Money per unit carried. Negative is a cost.",
        0.0,
        least=-MAX_NUMBER,
        measure="price",
    )
    product: str | None = cell(
        "text", "What it carries. Empty is the product of its node's inflows, where they all agree."
    )


class Split(Row, table="splits"):
    """Fixed shares of a node's outflow. A node's rows cover all of its successors and sum to 1."""

    node: str = reference("The node whose outflow is split.", "nodes")
    to: tuple[str, ...] = reference(
        "The successors that take this share together.", "nodes", kind="list"
    )
    share: float = cell(
        "number", "From 0 to 1, or a percentage.", required=True, most=1, measure="share"
    )
    product: str | None = cell(
        "text", "Divides only this product's inflow. The rows for each product sum to 1."
    )


class SharedOutflow(Row, table="shared_outflows"):
    """Equipment that serves several nodes."""

    nodes: tuple[str, ...] = reference("The nodes that share it.", "nodes", kind="list")
    capacity: float | None = cell(
        "number", "Cap on their summed outflow per day. Empty is unlimited.", measure="rate"
    )


PROFILE_ATTRIBUTES = {
    "capacity": ("links", "crews"),
    "price": ("links",),
    "max_inflow": ("nodes",),
    "minimum": ("stockpiles",),
    "live_capacity": ("stockpiles",),
    "overstock_capacity": ("stockpiles",),
    "cost": ("shutdowns",),
}

_PROFILE_MEASURES = {
    attribute: record.TABLE.columns[attribute].measure
    for record in (Node, Stockpile, Link, Shutdown)
    for attribute in PROFILE_ATTRIBUTES.keys() & record.TABLE.columns.keys()
}


class Profile(Row, table="profiles", ranges=(("from", "to"),)):
    """Replaces a value over a range of days. Later rows win."""

    item: str = reference(
        "A link, node, stockpile or crew. For a cost, a shutdown.", "nodes", "links", "crews"
    )
    attribute: str = choice("The column to replace.", *PROFILE_ATTRIBUTES, required=True)
    from_: Moment | None = FROM
    to: Moment | None = TO
    value: float | None = cell(
        "number",
        "The new value. 85% is that share of the item's own. An empty capacity is unlimited.",
        least=-MAX_NUMBER,
        measure="rate",
        measure_by=("attribute", _PROFILE_MEASURES),
        takes_portion=True,
    )
    repeat: float | Months | None = REPEAT
    roll_note: str | None = ROLL_NOTE

    def refers(self, column: str) -> tuple[str, ...]:
        is_of_a_shutdown = column == "item" and self.attribute == "cost"
        return ("shutdowns",) if is_of_a_shutdown else super().refers(column)


class Shipment(Row, table="shipments", ranges=(("earliest", "latest"),)):
    """A link with shipments carries nothing else."""

    name: str = name_column("Unique among shipments.")
    link: str = reference("The named link that loads it.", "links")
    earliest: Moment | None = cell("day", "First day of loading. Empty is open.")
    latest: Moment | None = cell("day", "Last day of loading. Empty is open.")
    quantity: float = cell("number", "Most that it loads.", required=True, measure="amount")
    shortfall_penalty: float = cell(
        "number", "Throughput charged per unit short.", 0.0, is_ratio=True
    )
    shortfall_cost: float = cell(
        "number", "Money per unit short, paid on its last day.", 0.0, measure="price"
    )

    has_sailed: bool = False  # by today, in a site with a history


class Grade(Row, table="grades"):
    """Fixed grades.

    A link without one takes the grade of its node's inflows, where they all agree.
    """

    item: str = reference("A link, or a node (meaning every link out of it).", "nodes", "links")
    quality: str = cell("text", "What is measured, such as Fe.", required=True)
    value: float = cell("number", "The grade. 62% reads as 62.", required=True, measure=GRADE)


class BlendLimit(Row, table="blends", ranges=(("min", "max"),)):
    """In each period, the flow-weighted mean grade into a node lies in the range."""

    node: str = reference("Where the ores meet.", "nodes")
    quality: str = cell("text", "A quality in grades.", required=True)
    min: float | None = cell("number", "Lowest grade. Empty is open.", measure=GRADE)
    max: float | None = cell("number", "Highest grade. Empty is open.", measure=GRADE)


class Breakdown(Row, table="breakdowns"):
    """A row per way of failing. The forecast reads it, and the optimisers do not."""

    at: tuple[str, ...] = reference(
        "Links or nodes, as in impacts. Those of one row fail together.",
        "nodes",
        "links",
        kind="list",
    )
    mttr: float = length("Mean time to repair, such as 6h.", least=0, required=True)
    availability: float | None = cell(
        "number", "The share of time up, such as 97%. Give this or mtbf.", most=1, measure="share"
    )
    mtbf: float | None = length("Mean time up between breakdowns, by the clock.", least=0)
    loss: float = cell(
        "number",
        "Share of capacity lost. What is left multiplies with other rows and planned losses.",
        1.0,
        most=1,
        measure="share",
    )
    repair_spread: float | None = cell(
        "number",
        "Standard deviation of repair times over their mean, for lognormal repairs. "
        "Empty is exponential.",
        most=10,
        is_ratio=True,
    )
    renewed_by: tuple[str, ...] | None = cell(
        "list",
        "For wear: age counts from the end of the last operation of these shutdowns.",
        refers=("shutdowns",),
    )
    shape: float = cell(
        "number", "For wear: (age / mtbf) ^ shape breakdowns are expected by any age.", 1.0, most=20
    )
    events: int | None = cell(
        "whole", "How many logged stops the row rests on. A label for reports."
    )


def link_labels(links: Sequence[Link]) -> tuple[str, ...]:
    """Return a different label for each link: its name, or else "from → to"."""
    labels: list[str] = []
    taken = {row.name for row in links}
    for number, row in enumerate(links, 1):
        label = row.name or f"{row.from_} → {row.to}"
        if not row.name and label in taken:
            label += f" ({number})"
        taken.add(label)
        labels.append(label)
    return tuple(labels)
