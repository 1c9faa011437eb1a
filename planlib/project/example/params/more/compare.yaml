# Run with: planlib report params/more/compare.yaml
notebook: compare
site: params/sites/my-site.xlsx
plan: params/plans/my-plan.csv
max_moves: [1, 3, 6]
time_limit: 15
