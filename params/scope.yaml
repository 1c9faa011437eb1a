notebook: scope
site: params/sites/coal-complex.yaml
time_limit: 20
note: The mine is invented, and so is every figure in it.
