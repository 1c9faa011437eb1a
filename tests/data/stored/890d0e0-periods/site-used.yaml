format: 1

settings: {name: Shifts, days: 6, start_date: 2027-01-04, period: 12h, stock_covers_outflow: false, objective: money}

nodes:
  - {name: rich pit, kind: source}
  - {name: lean pit, kind: source}
  - {name: mill, kind: asset, owner: plant}
  - {name: shed, kind: stockpile}
  - {name: port, kind: sink}

stockpiles:
  - {name: shed, initial: 20, live_capacity: 30, overstock_capacity: 20, recovery_cost: 1}

links:
  - {from: rich pit, to: mill, capacity: 10}
  - {from: lean pit, to: mill, capacity: 20}
  - {from: mill, to: shed, capacity: 24}
  - {from: shed, to: port, capacity: 40, name: berth, price: 3}

shutdowns:
  - {name: reline, duration: 12h, count: all, every: 3, tolerance: 12h, cost: 5, due: 2, every_from: due, start_on: [Mon, Tue, Wed, Thu, Fri]}

impacts:
  - {shutdown: reline, at: [mill], ramp_up: [0.5]}

shipments:
  - {name: ship, link: berth, earliest: 3, latest: 6, quantity: 120, shortfall_cost: 1}

grades:
  - {item: rich pit, quality: Fe, value: 64}
  - {item: lean pit, quality: Fe, value: 56}

blends:
  - {node: mill, quality: Fe, min: 60}
