format: 1

settings: {days: 20, start_date: 2027-01-01, period: 12h}

nodes:
  - {name: pit, kind: source}
  - {name: mill, kind: asset}
  - {name: port, kind: sink}

links:
  - {from: pit, to: mill, capacity: 100, name: feed}
  - {from: mill, to: port}

shutdowns:
  - {name: reline, duration: 2, count: 2, every: 7, tolerance: 2, latest: 9, start_on: Sun, every_from: due}

impacts:
  - {shutdown: reline, at: [mill], ramp_up: '0.5'}
