# Run with: planlib report params/more/scope.yaml
notebook: scope
site: params/sites/coal-complex.yaml   # name your own site once its optional jobs have a skip_cost
time_limit: 15
