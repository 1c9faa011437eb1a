"""The MILP, built in CVXPY, for analysts to read, solve and extend.

Read `model.py` first, then `flow.py`, `timing.py` with its two formulations, and `linking.py`.
"""

from planlib.model.build import build
from planlib.model.model import Model

__all__ = ["Model", "build"]
