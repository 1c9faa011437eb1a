format: 1

settings: {days: 30}

nodes:
  - {name: pit A, kind: source}
  - {name: pit B, kind: source}
  - {name: mill, kind: asset, max_inflow: 100}
  - {name: port, kind: sink}

links:
  - {from: pit A, to: mill, capacity: 100}
  - {from: pit B, to: mill, capacity: 100}
  - {from: mill, to: port}

shutdowns:
  - {name: svc, duration: 10}

impacts:
  - {shutdown: svc, at: [mill], loss: 0.5}
