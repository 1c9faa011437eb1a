format: 1

settings: {days: 10, period: 4h}

nodes:
  - {name: pit, kind: source}
  - {name: mill, kind: asset}
  - {name: port, kind: sink}

links:
  - {from: pit, to: mill, capacity: 100, name: feed}
  - {from: mill, to: port}

shutdowns:
  - {name: check, duration: 4h, count: all, every: 12h}

impacts:
  - {shutdown: check, at: [mill]}
