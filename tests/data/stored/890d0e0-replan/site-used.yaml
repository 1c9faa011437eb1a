format: 1

settings: {name: replan, days: 20, unit: kt, stock_covers_outflow: false}

nodes:
  - {name: pit, kind: source}
  - {name: pile, kind: stockpile}
  - {name: mill, kind: asset}
  - {name: out, kind: sink}

stockpiles:
  - {name: pile, initial: 100, live_capacity: 100}

links:
  - {from: pit, to: pile, capacity: 10}
  - {from: pile, to: mill, capacity: 30}
  - {from: mill, to: out}

shutdowns:
  - {name: reline, duration: 1, earliest: 15, latest: 15}

impacts:
  - {shutdown: reline, at: [mill]}
