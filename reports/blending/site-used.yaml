format: 1

settings: {name: Two pits, days: 91, start_date: 2027-01-04, period: 12h, unit: kt}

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
  - {from: mill, to: export, capacity: 36, name: product}
  - {from: mill, to: tailings dam}
  - {from: low grade, to: local buyer, capacity: 3, name: direct sales}

splits:
  - {node: mill, to: [export], share: 0.85}
  - {node: mill, to: [tailings dam], share: 0.15}

shutdowns:
  - {name: mill reline, duration: 84h, kind: major, earliest: 2027-02-01, latest: 2027-03-15}
  - {name: mill inspection, duration: 12h, count: all, every: 1 month, tolerance: 3, due: 2027-01-15}
  - {name: north liners, duration: 36h, count: all, every: 21, tolerance: 3, last_start: 2026-12-22, start_on: [Mon, Tue, Wed, Thu]}
  - {name: south liners, duration: 2, count: all, every: 28, tolerance: 3, last_start: 2027-01-03, start_on: [Mon, Tue, Wed, Thu]}

impacts:
  - {shutdown: mill reline, at: [product], ramp_up: [0.5, 0.2]}
  - {shutdown: mill inspection, at: [product]}
  - {shutdown: north liners, at: [north crusher]}
  - {shutdown: south liners, at: [south crusher]}

no_overlaps:
  - {shutdown: mill reline, others: [mill inspection]}

grades:
  - {item: north pit, quality: Fe, value: 64}
  - {item: south pit, quality: Fe, value: 57}
  - {item: north pit, quality: silica, value: 5.5}
  - {item: south pit, quality: silica, value: 3}

blends:
  - {node: mill, quality: Fe, min: 60.5}
  - {node: mill, quality: silica, max: 4.6}
