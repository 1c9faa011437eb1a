format: 1

settings: {name: 'Two plants, one port (invented example)', days: 182, start_date: 2027-01-04, unit: kt, currency: k$, discount_rate: 0.08}

nodes:
  - {name: pit, kind: source}
  - {name: crusher, kind: asset, subsystem: mine}
  - {name: run of mine, kind: stockpile, subsystem: mine}
  - {name: north mill, kind: asset, subsystem: north plant}
  - {name: north screen, kind: asset, subsystem: north plant}
  - {name: south mill, kind: asset, subsystem: south plant}
  - {name: south screen, kind: asset, subsystem: south plant}
  - {name: lump pile, kind: stockpile}
  - {name: fines pile, kind: stockpile}
  - {name: railway, kind: asset, subsystem: rail}
  - {name: port lump, kind: stockpile}
  - {name: port fines, kind: stockpile}
  - {name: shiploader, kind: asset, subsystem: port}
  - {name: ships, kind: sink}

stockpiles:
  - {name: run of mine, initial: 150, live_capacity: 240, overstock_capacity: 120, overstock_penalty: 0.1, holding_cost: 0.005, recovery_cost: 2}
  - {name: lump pile, initial: 60, live_capacity: 110, overstock_capacity: 60, overstock_penalty: 0.1, holding_cost: 0.02, recovery_cost: 4}
  - {name: fines pile, initial: 90, live_capacity: 160, overstock_capacity: 80, overstock_penalty: 0.1, holding_cost: 0.02, recovery_cost: 4}
  - {name: port lump, initial: 200, live_capacity: 380, overstock_capacity: 100, overstock_penalty: 0.2, final_minimum: 100, holding_cost: 0.03, recovery_cost: 6}
  - {name: port fines, initial: 150, live_capacity: 260, overstock_capacity: 100, overstock_penalty: 0.2, final_minimum: 100, holding_cost: 0.03, recovery_cost: 6}

links:
  - {from: pit, to: crusher, capacity: 125}
  - {from: crusher, to: run of mine, capacity: 130}
  - {from: run of mine, to: north mill, capacity: 65, name: north feed}
  - {from: north mill, to: north screen, capacity: 90}
  - {from: north screen, to: north mill, capacity: 20}
  - {from: north screen, to: lump pile, capacity: 40}
  - {from: north screen, to: fines pile, capacity: 45}
  - {from: run of mine, to: south mill, capacity: 50, name: south feed}
  - {from: south mill, to: south screen, capacity: 70}
  - {from: south screen, to: south mill, capacity: 15}
  - {from: south screen, to: lump pile, capacity: 25}
  - {from: south screen, to: fines pile, capacity: 45}
  - {from: lump pile, to: railway, capacity: 70}
  - {from: fines pile, to: railway, capacity: 95}
  - {from: railway, to: port lump, capacity: 70}
  - {from: railway, to: port fines, capacity: 95}
  - {from: port lump, to: shiploader, capacity: 90, name: lump loading, price: 52}
  - {from: port fines, to: shiploader, capacity: 90, name: fines loading, price: 38}
  - {from: shiploader, to: ships, capacity: 150}

splits:
  - {node: north screen, to: [north mill], share: 0.2}
  - {node: north screen, to: [lump pile], share: 0.36}
  - {node: north screen, to: [fines pile], share: 0.44}
  - {node: south screen, to: [south mill], share: 0.15}
  - {node: south screen, to: [lump pile], share: 0.25}
  - {node: south screen, to: [fines pile], share: 0.6}
  - {node: railway, to: [port lump], share: 0.385}
  - {node: railway, to: [port fines], share: 0.615}

shared_outflows:
  - {nodes: [lump pile, fines pile], capacity: 130}

shutdowns:
  - {name: north major, duration: 6, kind: major, count: 2, every: 91, tolerance: 7, last_start: 2026-11-16, cost: 2400, delay_cost: 60, duration_low: 5, duration_high: 9}
  - {name: south major, duration: 5, kind: major, count: 2, every: 91, tolerance: 7, last_start: 2026-11-23, cost: 1900, delay_cost: 50, duration_low: 4, duration_high: 8}
  - {name: rail closure, duration: 4, kind: major, count: 2, every: 91, tolerance: 10, cost: 900, duration_low: 4, duration_high: 6}
  - {name: crusher liners, duration: 3, count: 6, every: 28, tolerance: 3, cost: 220, delay_cost: 25, duration_low: 2, duration_high: 5}
  - {name: north reline, duration: 2, count: 5, every: 35, tolerance: 4, cost: 180, delay_cost: 20, duration_low: 2, duration_high: 4}
  - {name: south reline, duration: 2, count: 4, every: 42, tolerance: 4, cost: 150, delay_cost: 20, duration_low: 2, duration_high: 4}
  - {name: screen decks, duration: 4, count: 3, every: 56, tolerance: 5, cost: 60, duration_low: 3, duration_high: 6}
  - {name: shiploader service, duration: 3, count: 3, every: 60, tolerance: 5, cost: 140, delay_cost: 15, duration_low: 2, duration_high: 5}

impacts:
  - {shutdown: north major, at: [north mill]}
  - {shutdown: south major, at: [south mill]}
  - {shutdown: rail closure, at: [railway]}
  - {shutdown: crusher liners, at: [crusher]}
  - {shutdown: north reline, at: [north mill]}
  - {shutdown: south reline, at: [south mill]}
  - {shutdown: screen decks, at: [north screen, south screen], loss: 0.3}
  - {shutdown: shiploader service, at: [shiploader]}

blackouts:
  - {from: 2027-03-26, to: 2027-03-29}

no_overlaps:
  - {shutdown: north major, others: [north reline, screen decks]}
  - {shutdown: south major, others: [south reline, screen decks]}

profiles:
  - {item: fines loading, attribute: price, from: 2027-04-01, value: 31}

crews:
  - {name: shutdown crew, capacity: 100}

crew_needs:
  - {shutdown: north major, crew: shutdown crew, amount: 70}
  - {shutdown: south major, crew: shutdown crew, amount: 60}
  - {shutdown: crusher liners, crew: shutdown crew, amount: 30}
  - {shutdown: north reline, crew: shutdown crew, amount: 40}
  - {shutdown: south reline, crew: shutdown crew, amount: 35}
  - {shutdown: screen decks, crew: shutdown crew, amount: 20}
  - {shutdown: shiploader service, crew: shutdown crew, amount: 25}

shipments:
  - {name: lump ship 01, link: lump loading, earliest: 2027-01-06, latest: 2027-01-12, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 02, link: lump loading, earliest: 2027-01-16, latest: 2027-01-22, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 03, link: lump loading, earliest: 2027-01-26, latest: 2027-02-01, quantity: 440, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 04, link: lump loading, earliest: 2027-02-05, latest: 2027-02-11, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 05, link: lump loading, earliest: 2027-02-15, latest: 2027-02-21, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 06, link: lump loading, earliest: 2027-02-25, latest: 2027-03-03, quantity: 440, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 07, link: lump loading, earliest: 2027-03-07, latest: 2027-03-13, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 08, link: lump loading, earliest: 2027-03-17, latest: 2027-03-23, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 09, link: lump loading, earliest: 2027-03-27, latest: 2027-04-02, quantity: 440, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 10, link: lump loading, earliest: 2027-04-06, latest: 2027-04-12, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 11, link: lump loading, earliest: 2027-04-16, latest: 2027-04-22, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 12, link: lump loading, earliest: 2027-04-26, latest: 2027-05-02, quantity: 440, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 13, link: lump loading, earliest: 2027-05-06, latest: 2027-05-12, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 14, link: lump loading, earliest: 2027-05-16, latest: 2027-05-22, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 15, link: lump loading, earliest: 2027-05-26, latest: 2027-06-01, quantity: 440, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 16, link: lump loading, earliest: 2027-06-05, latest: 2027-06-11, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 17, link: lump loading, earliest: 2027-06-15, latest: 2027-06-21, quantity: 400, shortfall_penalty: 0.5, shortfall_cost: 12}
  - {name: lump ship 18, link: lump loading, earliest: 2027-06-25, latest: 2027-07-01, quantity: 440, shortfall_penalty: 0.5, shortfall_cost: 12}
