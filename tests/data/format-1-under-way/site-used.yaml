format: 1

settings: {days: 50}

nodes:
  - {name: pit, kind: source}
  - {name: mill, kind: asset}
  - {name: customers, kind: sink}

links:
  - {from: pit, to: mill, capacity: 100, name: feed}
  - {from: mill, to: customers}

shutdowns:
  - {name: reline, duration: 8, every: 40, last_start: -2, start: early}

impacts:
  - {shutdown: reline, at: [mill]}
