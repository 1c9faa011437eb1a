# A coal mine whose best prices come in its wet season. Every figure is invented.
#
# Rain slows the pit, so a long shutdown loses the fewest tonnes then. It also loses the most money.
format: 2

settings: {name: Coal mine (invented example), days: 365, start_date: 2027-01-01, unit: kt, currency: k$, stock_covers_outflow: false}

nodes:
  - {name: pit, kind: source}
  - {name: sizer, kind: asset, subsystem: mine}
  - {name: raw coal, kind: stockpile}
  - {name: wash plant, kind: asset, subsystem: plant}
  - {name: rejects, kind: waste}
  - {name: product coal, kind: stockpile}
  - {name: loadout, kind: asset, subsystem: rail}
  - {name: customers, kind: sink}

stockpiles:
  - {name: raw coal, initial: 30, final_minimum: 30, live_capacity: 60, holding_cost: 0.01}
  - {name: product coal, initial: 20, final_minimum: 20, live_capacity: 50, holding_cost: 0.03}

links:
  - {name: mined, from: pit, to: sizer, capacity: 34, price: -22}
  - {from: sizer, to: raw coal}
  - {name: washed, from: raw coal, to: wash plant, capacity: 30, price: -6}
  - {from: wash plant, to: rejects}
  - {from: wash plant, to: product coal}
  - {from: product coal, to: loadout, capacity: 26}
  - {name: sales, from: loadout, to: customers, price: 75}

splits:
  - {node: wash plant, to: [product coal], share: 72%}
  - {node: wash plant, to: [rejects], share: 28%}

profiles:
  - {item: mined, attribute: capacity, from: 2027-01-01, to: 2027-03-31, value: 24}
  - {item: sales, attribute: price, from: 2027-01-01, to: 2027-03-31, value: 140}

shutdowns:
  - {name: plant overhaul, kind: major, duration: 14, earliest: 2027-01-15, latest: 2027-10-31, cost: 5200}
  - {name: sizer rebuild, duration: 8, earliest: 2027-01-15, latest: 2027-10-31, cost: 1100}
  - {name: track renewal, duration: 6, earliest: 2027-02-01, latest: 2027-11-30, cost: 400}
  - {name: plant service, duration: 2, count: all, every: 8 weeks, tolerance: 7, last_start: 2026-12-08, cost: 180}

impacts:
  - {shutdown: plant overhaul, at: [wash plant], ramp_up: [30%]}
  - {shutdown: sizer rebuild, at: [sizer]}
  - {shutdown: track renewal, at: [loadout]}
  - {shutdown: plant service, at: [wash plant]}
