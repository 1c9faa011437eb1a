notebook: forecast
site: params/sites/iron-ore.yaml
time_limit: 60
note: >-
  The case study is a reconstruction, and most of its inputs are assumed. So are all of these
  breakdowns, of which the article has none.
draws: 1000
draws_per_change: 200
breakdowns:   # assumed: each asset has short stops and long ones
  - {at: [crusher A], availability: 98%, mttr: 3h}
  - {at: [crusher A], availability: 99%, mttr: 36h}
  - {at: [crusher B], availability: 98%, mttr: 3h}
  - {at: [crusher B], availability: 99%, mttr: 36h}
  - {at: [crusher C], availability: 98%, mttr: 3h}
  - {at: [crusher C], availability: 99%, mttr: 36h}
  - {at: [scrubbers], availability: 98%, mttr: 3h}
  - {at: [scrubbers], availability: 99%, mttr: 36h}
  - {at: [screens], availability: 98%, mttr: 3h}
  - {at: [screens], availability: 99%, mttr: 36h}
  - {at: [tertiary A], availability: 98%, mttr: 3h}
  - {at: [tertiary A], availability: 99%, mttr: 36h}
  - {at: [tertiary B], availability: 98%, mttr: 3h}
  - {at: [tertiary B], availability: 99%, mttr: 36h}
  - {at: [tertiary C], availability: 98%, mttr: 3h}
  - {at: [tertiary C], availability: 99%, mttr: 36h}
  - {at: [desand A], availability: 98%, mttr: 3h}
  - {at: [desand A], availability: 99%, mttr: 36h}
  - {at: [desand B], availability: 98%, mttr: 3h}
  - {at: [desand B], availability: 99%, mttr: 36h}
  - {at: [desand C], availability: 98%, mttr: 3h}
  - {at: [desand C], availability: 99%, mttr: 36h}
  - {at: [train loadout], availability: 98%, mttr: 3h}
  - {at: [train loadout], availability: 99%, mttr: 36h}
  - {at: [car dumper], availability: 98%, mttr: 3h}
  - {at: [car dumper], availability: 99%, mttr: 36h}
  - {at: [reclaimer], availability: 98%, mttr: 3h}
  - {at: [reclaimer], availability: 99%, mttr: 36h}
  - {at: [shiploader], availability: 98%, mttr: 3h}
  - {at: [shiploader], availability: 99%, mttr: 36h}
