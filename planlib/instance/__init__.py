"""The Instance, which is a planning problem as arrays, and what is worked out from it alone.

Read `instance.py` first, and then its parts: `network.py`, `rules.py` and `values.py`.
"""
