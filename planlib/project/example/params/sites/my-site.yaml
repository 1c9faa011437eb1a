# The example that `planlib init` writes as a workbook. Every figure is invented.
format: 3
settings: {name: My site, start_date: 2027-01-04, days: 120, unit: kt, currency: k$}
nodes:
  - {name: pit, kind: source}
  - {name: crusher, kind: asset, subsystem: mine}
  - {name: ore pile, kind: stockpile}
  - {name: line A, kind: asset, subsystem: plant}
  - {name: line B, kind: asset, subsystem: plant}
  - {name: product pile, kind: stockpile}
  - {name: loadout, kind: asset, subsystem: rail}
  - {name: customers, kind: sink}
stockpiles:
  - {name: ore pile, initial: 60, live_capacity: 90, overstock_capacity: 40, overstock_penalty: 0.2}
  - {name: product pile, initial: 50, live_capacity: 80, overstock_capacity: 40, overstock_penalty: 0.2}
links:
  - {from: pit, to: crusher, capacity: 44}
  - {from: crusher, to: ore pile}
  - {from: ore pile, to: line A, capacity: 24}
  - {from: ore pile, to: line B, capacity: 16}
  - {from: line A, to: product pile}
  - {from: line B, to: product pile}
  - {from: product pile, to: loadout, capacity: 42}
  - {name: sales, from: loadout, to: customers, price: 30}
shutdowns:
  - {name: plant major, kind: major, duration: 5, earliest: 2027-02-01, latest: 2027-03-31, duration_low: 108h, duration_high: 8}
  - {name: crusher service, duration: 3, count: all, every: 28, tolerance: 3, last_start: 2026-12-14}
  - {name: line A service, duration: 2, count: all, every: 5 weeks, tolerance: 4, last_start: 2026-12-14}
  - {name: line B service, duration: 2, count: all, every: 5 weeks, tolerance: 4, last_start: 2026-12-28}
  - {name: track work, duration: 3, count: all, every: 8 weeks, tolerance: 7, last_start: 2026-11-30}
impacts:
  - {shutdown: plant major, at: [line A, line B]}
  - {shutdown: crusher service, at: [crusher]}
  - {shutdown: line A service, at: [line A]}
  - {shutdown: line B service, at: [line B]}
  - {shutdown: track work, at: [loadout]}
no_overlaps:
  - {shutdown: plant major, others: [line A service, line B service]}
crews:
  - {name: fitters, capacity: 20}
crew_needs:
  - {shutdown: plant major, crew: fitters, amount: 12}
  - {shutdown: crusher service, crew: fitters, amount: 8}
  - {shutdown: line A service, crew: fitters, amount: 8}
  - {shutdown: line B service, crew: fitters, amount: 6}
breakdowns:
  - {at: [crusher], availability: 95%, mttr: 8h}
  - {at: [line A], mtbf: 25, shape: 2, mttr: 12h, renewed_by: [line A service, plant major]}
  - {at: [line B], availability: 97%, mttr: 6h}
  - {at: [loadout], availability: 96%, mttr: 18h}
