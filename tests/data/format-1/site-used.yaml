format: 1

settings: {name: Loop <b>x</b> $a$, days: 16, start_date: 2027-01-04, unit: kt}

nodes:
  - {name: pit, kind: source}
  - {name: heap, kind: stockpile}
  - {name: mill, kind: asset, subsystem: <i>wet</i>}
  - {name: screen, kind: asset}
  - {name: $\dry$, kind: asset}
  - {name: market, kind: sink, max_inflow: 12}

stockpiles:
  - {name: heap, initial: 14, live_capacity: 14, overstock_capacity: 20, overstock_penalty: 0.1, recovery_cost: 1}

links:
  - {from: pit, to: heap, capacity: 14, name: haul}
  - {from: heap, to: mill, capacity: 9}
  - {from: heap, to: $\dry$, capacity: 9}
  - {from: mill, to: screen, capacity: 12}
  - {from: screen, to: mill}
  - {from: screen, to: market, capacity: 7, name: washed, price: 5}
  - {from: $\dry$, to: market, capacity: 4, name: dry, price: 3}

splits:
  - {node: screen, to: [mill], share: 0.25}
  - {node: screen, to: [market], share: 0.75}

shutdowns:
  - {name: road, duration: 3, kind: major, earliest: 3, latest: 9, cost: 10}
  - {name: =1+1, duration: 2, kind: major, delay_cost: 2, due: 4}
  - {name: <b>x</b>, duration: 1, count: 2, every: 6, tolerance: 1}

impacts:
  - {shutdown: road, at: [haul]}
  - {shutdown: =1+1, at: [screen]}
  - {shutdown: <b>x</b>, at: [$\dry$]}

gaps:
  - {first: road, second: =1+1, min: 1, max: 1}

no_overlaps:
  - {shutdown: =1+1, others: [<b>x</b>]}

crews:
  - {name: fitters, capacity: 3}

crew_needs:
  - {shutdown: road, crew: fitters, amount: 1}
  - {shutdown: <b>x</b>, crew: fitters, amount: 2}
