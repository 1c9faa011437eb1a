"""CVXPY builders for timing, flow and the links between them."""
