"""The public calls of `planlib.model` and `planlib.bld` that take a Site.

Each turns the site into arrays for the core, and the answer back into the site's names and days.
"""
