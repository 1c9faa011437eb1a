notebook: penalty
site: params/sites/iron-ore.yaml
time_limit: 16
note: The case study is a reconstruction, and most of its inputs are assumed.
penalties: [0, 0.1, 0.5, 1, 2, 5]
article: {clear_from: 2, piles: [coarse ore, plant lump, plant fines]}
