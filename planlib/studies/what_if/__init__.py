"""Questions to a plan: moving an operation, why it is where it is, and how two plans differ."""
