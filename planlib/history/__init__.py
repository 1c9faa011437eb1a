"""From a planner's lists to the tables of a site with a history, or of one with a new day 1."""
