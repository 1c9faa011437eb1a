"""Rolling a site forward: from a site and what has happened to a site that begins today.

`steps.py` runs the other modules in order. The solvers know nothing of any of it.
"""
