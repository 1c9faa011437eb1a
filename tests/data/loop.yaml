# Two parallel lines, one with a recycle loop. Small enough for the printed MILP to prove its optimum.
format: 1
settings: {name: Loop <b>x</b> $a$, start_date: 2027-01-04, days: 16, unit: kt}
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
  - {name: haul, from: pit, to: heap, capacity: 14}
  - {from: heap, to: mill, capacity: 9}
  - {from: heap, to: $\dry$, capacity: 9}
  - {from: mill, to: screen, capacity: 12}
  - {from: screen, to: mill}
  - {name: washed, from: screen, to: market, capacity: 7, price: 5}
  - {name: dry, from: $\dry$, to: market, capacity: 4, price: 3}
splits:
  - {node: screen, to: [mill], share: 0.25}
  - {node: screen, to: [market], share: 0.75}
shutdowns:
  - {name: road, kind: major, duration: 3, earliest: 3, latest: 9, cost: 10}
  - {name: "=1+1", kind: major, duration: 2, due: 4, delay_cost: 2}
  - {name: <b>x</b>, duration: 1, count: 2, every: 6, tolerance: 1}
impacts:
  - {shutdown: road, at: [haul]}
  - {shutdown: "=1+1", at: [screen]}
  - {shutdown: <b>x</b>, at: [$\dry$]}
gaps:
  - {first: road, second: "=1+1", min: 1, max: 1}
no_overlaps:
  - {shutdown: "=1+1", others: [<b>x</b>]}
crews:
  - {name: fitters, capacity: 3}
crew_needs:
  - {shutdown: road, crew: fitters, amount: 1}
  - {shutdown: <b>x</b>, crew: fitters, amount: 2}
