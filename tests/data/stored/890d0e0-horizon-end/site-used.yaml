format: 1

settings: {days: 30, start_date: 2027-01-01, finish_within_horizon: false}

nodes:
  - {name: pit, kind: source}
  - {name: mill, kind: asset}
  - {name: port, kind: sink}

links:
  - {from: pit, to: mill, capacity: 100, name: feed}
  - {from: mill, to: port, capacity: 100, name: product, price: 1}

shutdowns:
  - {name: svc, duration: 10, count: all, every: 20, due: 2027-01-07}

impacts:
  - {shutdown: svc, at: [mill]}
