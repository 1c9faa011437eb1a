notebook: gap
site: params/sites/iron-ore.yaml
time_limit: 26
note: The case study is a reconstruction, and most of its inputs are assumed.
gaps:
  - [crushing major, plant major]
  - [plant major, rail major]
  - [rail major, port major]
baseline: 1
throughout: [0, 3, 5, 7]
singly: [7]
article: {gap: 3, loss: 2000}
