format: 1

settings: {days: 100, start_date: 2027-01-01}

nodes:
  - {name: pit, kind: source}
  - {name: mill, kind: asset}
  - {name: port, kind: sink}

links:
  - {from: pit, to: mill, capacity: 100, name: feed}
  - {from: mill, to: port, capacity: 100, name: product, price: 1}

shutdowns:
  - {name: svc, duration: 2, count: all, every: 3 months, due: 2026-12-15, every_from: due}

impacts:
  - {shutdown: svc, at: [mill]}
