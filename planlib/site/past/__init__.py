"""A site with a history, as it stands today. Its rules stay as they were written.

`turns.py` finds which turn each job took, and `standing.py` where that leaves each row.
`fitting.py` then counts the work to come, and `concessions.py` finds which limits must give way.
"""
