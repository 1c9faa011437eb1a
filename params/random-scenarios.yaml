notebook: random_scenarios
site: params/sites/iron-ore.yaml
time_limit: 12
note: The case study is a reconstruction, and most of its inputs are assumed.
count: 10
duration_range: [0.6, 1.4]   # published
stock_range: [0.8, 1.2]      # assumed: the article's table is missing
bottlenecks:                 # the ranges are published; base is the case study's limit
  - {nodes: [coarse ore, scrubbers], base: 260, range: [230, 350]}
  - {nodes: [train loadout], base: 220, range: [180, 300]}
  - {nodes: [ships], base: 200, range: [180, 300]}
article: {time_limit: 7200, scenarios: 10, milp_plans: 9, gap: 0.1}
