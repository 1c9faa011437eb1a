# Run with: planlib report params/more/strategy.yaml
notebook: strategy
site: params/sites/my-site.xlsx
time_limit: 15
strategies:
  crusher every 6 weeks, for 4 days:
    - {edit: shutdowns, row: crusher service, every: 6 weeks, duration: 4}
  more fitters:
    - {edit: crews, row: fitters, capacity: 28}
