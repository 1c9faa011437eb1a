# Run with: planlib report params/more/money.yaml
notebook: money
site: params/sites/coal.yaml   # its prices change with the season; name your own site once it has prices
time_limit: 15
