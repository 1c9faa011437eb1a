"""The charts and diagrams of the reports."""
