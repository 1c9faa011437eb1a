"""Relaxations that bound the best plan."""
