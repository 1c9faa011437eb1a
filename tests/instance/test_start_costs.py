"""The one primitive for what a start costs, against values worked by hand."""

import numpy as np

from planlib.instance.rules import NO_OPERATION
from planlib.instance.start_costs import StartCosts

# Four periods, discounted by 1, 1, 0.5 and 0.5. Operation 1 is due a period after operation 0.
COSTS = StartCosts(
    curves=np.array([[8.0, 6, 4, 7, 9], [1, 1, 1, 1, 1]]),
    curve=np.array([0, 1]),
    delay=np.array([0, 10.0]),
    follows=np.array([NO_OPERATION, 0]),
    interval=np.array([0, 1]),
    elapsed=np.array([0, 1, 2, 2.5, 3]),
)


def test_lateness_is_discounted_and_ends_with_the_horizon():
    assert COSTS.of(np.array([0, 1])).tolist() == [8, 1]
    assert COSTS.of(np.array([0, 3])).tolist() == [8, 1 + 10 + 5]
    assert COSTS.of(np.array([2, 9])).tolist() == [4, 1 + 5]
    assert COSTS.of(np.array([9, 0])).tolist() == [9, 1]


def test_the_least_cost_counts_only_allowed_starts():
    assert COSTS.least(np.array([[True, True, False, True], [True] * 4])) == 6 + 1
