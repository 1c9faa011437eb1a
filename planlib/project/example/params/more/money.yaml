# Run with: planlib report params/more/money.yaml
notebook: money
site: params/sites/my-site.xlsx
time_limit: 15
