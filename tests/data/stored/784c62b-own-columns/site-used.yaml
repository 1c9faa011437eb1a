format: 1

settings: {days: 20, start_date: 2027-01-01, period: FY27}

nodes:
  - {name: pit, kind: source}
  - {name: mill, kind: asset}
  - {name: port, kind: sink}

links:
  - {from: pit, to: mill, capacity: 100, name: feed}
  - {from: mill, to: port}

shutdowns:
  - {name: reline, duration: 2, start_on: '2027-01-09', every_from: maker's manual}

impacts:
  - {shutdown: reline, at: [mill]}
