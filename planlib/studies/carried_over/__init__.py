"""What a plan hands on to the next horizon, and what that is worth."""
