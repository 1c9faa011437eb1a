notebook: forecast
site: params/sites/concentrator.yaml
time_limit: 60
note: The plant is invented, and so is every figure in it.
draws: 1000
draws_per_change: 200
target: 700
