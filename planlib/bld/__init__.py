"""Benders Lagrangian decomposition, after section 4 of the article.

The master chooses start periods. The subproblem prices them, and its duals give a cut that teaches
the master. Read `loop.py` first, then `master.py` and `subproblem.py`. `decomposition.py` and
`sections.py` strengthen them. `iterate`, which takes a site, is in `planlib/adapters/`.
"""

from typing import TYPE_CHECKING

from planlib.bld.cuts import Cut, Proposal
from planlib.bld.decomposition import STRENGTHENINGS
from planlib.bld.loop import Step
from planlib.bld.master import Master
from planlib.bld.subproblem import Subproblem
from planlib.lazy import on_first_use

if TYPE_CHECKING:
    from planlib.adapters.iterate import iterate

__all__ = ["STRENGTHENINGS", "Cut", "Master", "Proposal", "Step", "Subproblem", "iterate"]
__getattr__ = on_first_use(__name__, {"iterate": "adapters.iterate"})
__dir__ = __all__.copy
