"""Simulated annealing on a fast upper estimate of the flow LP.

The exact LP prices the best plans, and its duals improve the estimate.
"""
