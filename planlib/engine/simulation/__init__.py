"""A plan run through breakdowns and overruns, by discrete rates."""
