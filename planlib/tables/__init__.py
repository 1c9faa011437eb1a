"""A site's tables as typed records: their columns, their formats, and how they are read and edited.

`tables.py` lists them all.
"""
