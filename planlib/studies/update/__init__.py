"""The weekly routine: bring the site to today, see what slipped, and plan the rest again."""
