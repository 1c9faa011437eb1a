"""The one reader of plans, actuals and logs: what their columns and their cells mean."""
