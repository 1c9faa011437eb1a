"""A site as the solvers see it: arrays, in periods and in solver units."""
