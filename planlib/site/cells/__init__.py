"""The schema, and raw cells into typed rows. Opens no file."""
