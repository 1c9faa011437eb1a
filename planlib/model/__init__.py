"""The MILP, built in CVXPY, for analysts to read, solve and extend.

Read `milp.py` first, then `flow.py`, `timing.py` with its two formulations, and `linking.py`.
They work on arrays. `build` and `Model`, which take a site, are in `planlib/adapters/`.
"""

from typing import TYPE_CHECKING

from planlib.lazy import on_first_use

if TYPE_CHECKING:
    from planlib.adapters.build import build
    from planlib.adapters.model import Model

__all__ = ["Model", "build"]
__getattr__ = on_first_use(__name__, {"Model": "adapters.model", "build": "adapters.build"})
__dir__ = __all__.copy
