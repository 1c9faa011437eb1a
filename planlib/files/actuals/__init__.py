"""What really happened, from a planner's list."""
