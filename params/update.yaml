notebook: update
site: params/sites/concentrator.yaml
plan: params/plans/concentrator.csv
today: 2027-04-20
actuals: params/plans/concentrator-actuals.csv
stock_levels: {coarse ore pile: 62, conc tanks: 1.2, conc shed: 6}
produced: 238
notice: 2 weeks
note: The plant is invented, and so is every figure in it.
