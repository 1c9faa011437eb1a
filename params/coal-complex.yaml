notebook: my_site
site: params/sites/coal-complex.yaml
time_limit: 60
note: The mine is invented, and so is every figure in it.
