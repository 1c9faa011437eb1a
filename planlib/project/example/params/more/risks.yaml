# Run with: planlib report params/more/risks.yaml
notebook: risks
site: params/sites/my-site.xlsx
time_limit: 15
