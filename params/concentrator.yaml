notebook: my_site
site: params/sites/concentrator.yaml
time_limit: 60
draws: 1000
totals: {milled: [feed 1, feed 2]}
note: The plant is invented, and so is every figure in it.
