# Two pits blended to a contract grade, with tailings and a slow restart. Every figure is invented.
format: 1
settings: {name: Two pits, start_date: 2027-01-04, days: 91, period: 12h, unit: kt}
nodes:
  - {name: north pit, kind: source}
  - {name: south pit, kind: source}
  - {name: north crusher, kind: asset, subsystem: mine}
  - {name: south crusher, kind: asset, subsystem: mine}
  - {name: high grade, kind: stockpile}
  - {name: low grade, kind: stockpile}
  - {name: mill, kind: asset, subsystem: plant}
  - {name: export, kind: sink}
  - {name: local buyer, kind: sink}
  - {name: tailings dam, kind: waste}
stockpiles:
  - {name: high grade, initial: 25, live_capacity: 40, overstock_capacity: 15, overstock_penalty: 0.1, final_minimum: 25}
  - {name: low grade, initial: 25, live_capacity: 45, overstock_capacity: 15, overstock_penalty: 0.1, final_minimum: 25}
links:
  - {from: north pit, to: north crusher, capacity: 22}
  - {from: south pit, to: south crusher, capacity: 26}
  - {from: north crusher, to: high grade}
  - {from: south crusher, to: low grade}
  - {from: high grade, to: mill, capacity: 30}
  - {from: low grade, to: mill, capacity: 30}
  - {name: product, from: mill, to: export, capacity: 36}
  - {from: mill, to: tailings dam}
  - {name: direct sales, from: low grade, to: local buyer, capacity: 3}
splits:
  - {node: mill, to: [export], share: 85%}
  - {node: mill, to: [tailings dam], share: 15%}
grades:
  - {item: north pit, quality: Fe, value: 64}
  - {item: south pit, quality: Fe, value: 57}
  - {item: north pit, quality: silica, value: 5.5}
  - {item: south pit, quality: silica, value: 3}
blends:
  - {node: mill, quality: Fe, min: 60.5}
  - {node: mill, quality: silica, max: 4.6}
shutdowns:
  - {name: mill reline, kind: major, duration: 84h, earliest: 2027-02-01, latest: 2027-03-15}
  - {name: mill inspection, duration: 12h, count: all, every: 1 month, tolerance: 3, due: 2027-01-15}
  - {name: north liners, duration: 36h, count: all, every: 3 weeks, tolerance: 3, last_start: 2026-12-22, start_on: Mon-Thu}
  - {name: south liners, duration: 2, count: all, every: 4 weeks, tolerance: 3, last_start: 2027-01-03, start_on: Mon-Thu}
impacts:
  - {shutdown: mill reline, at: [product], ramp_up: [50%, 20%]}
  - {shutdown: mill inspection, at: [product]}
  - {shutdown: north liners, at: [north crusher]}
  - {shutdown: south liners, at: [south crusher]}
no_overlaps:
  - {shutdown: mill reline, others: [mill inspection]}
