"""What each method does in its worker process."""
