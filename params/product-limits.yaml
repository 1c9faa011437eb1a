notebook: product_limits
site: params/sites/iron-ore.yaml
time_limit: 25
note: The case study is a reconstruction, and most of its inputs are assumed.
links: [lump shipping, fines shipping]
common_limit: 200
article: {days_at_cap: [0, 172]}
