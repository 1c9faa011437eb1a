# Run with: planlib report params/more/penalty.yaml
notebook: penalty
site: params/sites/my-site.xlsx
penalties: [0, 0.2, 1, 5]
time_limit: 15
