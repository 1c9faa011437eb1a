"""A plant's own log of stops, and the rows of `breakdowns` that it gives."""
