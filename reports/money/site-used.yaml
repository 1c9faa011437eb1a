format: 2

settings: {name: Coal mine (invented example), days: 365, start_date: 2027-01-01, unit: kt, stock_covers_outflow: false, objective: money, currency: k$}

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
  - {name: raw coal, initial: 30, live_capacity: 60, final_minimum: 30, holding_cost: 0.01}
  - {name: product coal, initial: 20, live_capacity: 50, final_minimum: 20, holding_cost: 0.03}

links:
  - {from: pit, to: sizer, capacity: 34, name: mined, price: -22}
  - {from: sizer, to: raw coal}
  - {from: raw coal, to: wash plant, capacity: 30, name: washed, price: -6}
  - {from: wash plant, to: rejects}
  - {from: wash plant, to: product coal}
  - {from: product coal, to: loadout, capacity: 26}
  - {from: loadout, to: customers, name: sales, price: 75}

splits:
  - {node: wash plant, to: [product coal], share: 0.72}
  - {node: wash plant, to: [rejects], share: 0.28}

shutdowns:
  - {name: plant overhaul, duration: 14, kind: major, earliest: 2027-01-15, latest: 2027-10-31, cost: 5200}
  - {name: sizer rebuild, duration: 8, earliest: 2027-01-15, latest: 2027-10-31, cost: 1100}
  - {name: track renewal, duration: 6, earliest: 2027-02-01, latest: 2027-11-30, cost: 400}
  - {name: plant service, duration: 2, count: all, every: 56, tolerance: 7, last_start: 2026-12-08, cost: 180}

impacts:
  - {shutdown: plant overhaul, at: [wash plant], ramp_up: [0.3]}
  - {shutdown: sizer rebuild, at: [sizer]}
  - {shutdown: track renewal, at: [loadout]}
  - {shutdown: plant service, at: [wash plant]}

profiles:
  - {item: mined, attribute: capacity, from: 2027-01-01, to: 2027-03-31, value: 24}
  - {item: sales, attribute: price, from: 2027-01-01, to: 2027-03-31, value: 140}
