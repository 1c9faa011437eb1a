notebook: my_site
site: params/sites/two-plants.yaml
plan: params/plans/two-plants-calendar.csv
time_limit: 25
note: The site is invented, and all of its prices, costs and duration estimates are assumed.
