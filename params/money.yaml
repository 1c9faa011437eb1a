notebook: money
site: params/sites/two-plants.yaml
time_limit: 30
note: The site is invented, and all of its prices, costs and duration estimates are assumed.
