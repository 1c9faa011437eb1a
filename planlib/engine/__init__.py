"""solve, evaluate and check: short functions that combine the layers below."""
