notebook: compare
site: params/sites/two-plants.yaml
plan: params/plans/two-plants-calendar.csv
time_limit: 15
note: The site is invented, and all of its prices, costs and duration estimates are assumed.
max_moves: [4, 8, 14]
