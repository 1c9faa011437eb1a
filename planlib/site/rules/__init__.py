"""The rules that a site can state, with a module for each kind.

Read `base.py` for what a kind does, and then `blackouts.py`, which is the shortest.
`kinds.py` lists them all.
"""
