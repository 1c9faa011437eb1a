"""Benders Lagrangian decomposition, after section 4 of the article.

The master chooses start periods. The subproblem prices them, and its duals give a cut that teaches
the master. Read `loop.py` first, then `master.py` and `subproblem.py`. `decomposition.py` and
`sections.py` strengthen them.
"""

from planlib.bld.cuts import Cut, Proposal
from planlib.bld.decomposition import STRENGTHENINGS
from planlib.bld.loop import Step, iterate
from planlib.bld.master import Master
from planlib.bld.subproblem import Subproblem

__all__ = ["STRENGTHENINGS", "Cut", "Master", "Proposal", "Step", "Subproblem", "iterate"]
