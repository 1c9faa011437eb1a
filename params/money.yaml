notebook: money
site: params/sites/coal.yaml
time_limit: 15
note: The mine is invented, and so are its prices and costs.
