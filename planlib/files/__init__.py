"""Sites and plans in and out of files, and safe writing."""
