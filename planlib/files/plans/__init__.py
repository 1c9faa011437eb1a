"""Reading a plan, whether planlib or a planning program wrote it."""
