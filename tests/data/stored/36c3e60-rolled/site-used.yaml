format: 2

settings: {name: site, days: 100, start_date: 2027-01-31, days_rolled: 30}

nodes:
  - {name: pit, kind: source}
  - {name: mill, kind: asset}
  - {name: port, kind: sink}

links:
  - {from: pit, to: mill, capacity: 100, name: feed}
  - {from: mill, to: port}

shutdowns:
  - {name: service, duration: 2, count: all, every: 30, tolerance: 2, last_start: 2027-01-29, last_end: 2027-02-03}

impacts:
  - {shutdown: service, at: [mill]}
