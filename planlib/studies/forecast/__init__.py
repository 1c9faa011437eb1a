"""What a plan will really ship, and what would raise that."""
