"""What a site is: its validated rules and network, plans, and the independent rule check.

Opens no file.
"""
