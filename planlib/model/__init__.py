"""The MILP, built in CVXPY, for analysts to read, solve and extend.

Read `model.py` first, then `flow.py`, `timing.py` with its two formulations, and `linking.py`.
"""

from planlib.adapters.model import build
from planlib.model.milp import Model

__all__ = ["Model", "build"]
