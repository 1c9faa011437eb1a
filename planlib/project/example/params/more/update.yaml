# Run with: planlib report params/more/update.yaml
notebook: update
site: params/sites/my-site.xlsx
plan: params/plans/my-plan.csv
today: 2027-02-15
actuals: params/plans/my-actuals.csv
stock_levels: {ore pile: 45, product pile: 42}
produced: 1410
notice: 2 weeks
