"""The weekly routine: roll the site to today, see what slipped, and plan the rest again."""
