format: 2

settings: {name: site, days: 60, start_date: 2027-01-01}

nodes:
  - {name: pit, kind: source}
  - {name: mill, kind: asset}
  - {name: port, kind: sink}

links:
  - {from: pit, to: mill, capacity: 100, name: feed}
  - {from: mill, to: port}

shutdowns:
  - {name: service, duration: 2, count: 1}

impacts:
  - {shutdown: service, at: [mill]}

breakdowns:
  - {at: [mill], mttr: 12h, mtbf: 10}
