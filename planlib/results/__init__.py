"""What a run gives back, and its folder of files."""
