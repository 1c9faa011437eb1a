# Run with: planlib report params/more/forecast.yaml
notebook: forecast
site: params/sites/my-site.xlsx
plan: params/plans/my-plan.csv
target: 4000
time_limit: 15
