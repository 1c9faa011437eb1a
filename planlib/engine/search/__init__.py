"""Simulated annealing on a fast upper estimate of the flow LP, which the exact LP judges and
teaches.
"""
