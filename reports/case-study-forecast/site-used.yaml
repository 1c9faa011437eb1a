format: 2

settings: {name: Iron ore chain (reconstructed case study), days: 365, start_date: 2027-01-01, unit: kt, resource_budget: 2000}

nodes:
  - {name: pits, kind: source, ref: '0'}
  - {name: crusher A, kind: asset, subsystem: crushing, ref: '1'}
  - {name: crusher B, kind: asset, subsystem: crushing, ref: '2'}
  - {name: crusher C, kind: asset, subsystem: crushing, ref: '3'}
  - {name: scrubbers, kind: asset, subsystem: plant, ref: '4'}
  - {name: screens, kind: asset, subsystem: plant, ref: '5'}
  - {name: tertiary A, kind: asset, subsystem: plant, ref: '6'}
  - {name: tertiary B, kind: asset, subsystem: plant, ref: '7'}
  - {name: tertiary C, kind: asset, subsystem: plant, ref: '8'}
  - {name: desand A, kind: asset, subsystem: plant, ref: '9'}
  - {name: desand B, kind: asset, subsystem: plant, ref: '10'}
  - {name: desand C, kind: asset, subsystem: plant, ref: '11'}
  - {name: train loadout, kind: asset, subsystem: rail, ref: '12'}
  - {name: car dumper, kind: asset, subsystem: rail, ref: '13'}
  - {name: reclaimer, kind: asset, subsystem: port, ref: '14'}
  - {name: shiploader, kind: asset, subsystem: port, ref: '15'}
  - {name: coarse ore, kind: stockpile, max_inflow: 260, ref: '16'}
  - {name: tailings, kind: stockpile, ref: '17'}
  - {name: plant lump, kind: stockpile, ref: '18'}
  - {name: plant fines, kind: stockpile, ref: '19'}
  - {name: port lump, kind: stockpile, ref: '20'}
  - {name: port fines, kind: stockpile, ref: '21'}
  - {name: ships, kind: sink, max_inflow: 200, ref: '22'}

stockpiles:
  - {name: coarse ore, initial: 300, minimum: 50, live_capacity: 400, overstock_capacity: 300, overstock_penalty: 1}
  - {name: tailings, initial: 0, overstock_penalty: 1}
  - {name: plant lump, initial: 300, minimum: 50, live_capacity: 300, overstock_capacity: 200, overstock_penalty: 1}
  - {name: plant fines, initial: 300, minimum: 50, live_capacity: 300, overstock_capacity: 300, overstock_penalty: 1}
  - {name: port lump, initial: 500, minimum: 100, live_capacity: 600, overstock_capacity: 200, overstock_penalty: 1}
  - {name: port fines, initial: 500, minimum: 100, live_capacity: 700, overstock_capacity: 300, overstock_penalty: 1}

links:
  - {from: pits, to: crusher A, capacity: 90}
  - {from: pits, to: crusher B, capacity: 90}
  - {from: pits, to: crusher C, capacity: 90}
  - {from: crusher A, to: coarse ore, capacity: 90}
  - {from: crusher B, to: coarse ore, capacity: 90}
  - {from: crusher C, to: coarse ore, capacity: 90}
  - {from: coarse ore, to: scrubbers, capacity: 230}
  - {from: scrubbers, to: screens, capacity: 180}
  - {from: scrubbers, to: desand A, capacity: 18}
  - {from: scrubbers, to: desand B, capacity: 18}
  - {from: scrubbers, to: desand C, capacity: 18}
  - {from: scrubbers, to: tailings, capacity: 10}
  - {from: screens, to: tertiary A, capacity: 22}
  - {from: screens, to: tertiary B, capacity: 22}
  - {from: screens, to: tertiary C, capacity: 22}
  - {from: screens, to: plant lump, capacity: 60}
  - {from: screens, to: plant fines, capacity: 90}
  - {from: tertiary A, to: plant lump, capacity: 22}
  - {from: tertiary B, to: plant lump, capacity: 22}
  - {from: tertiary C, to: plant lump, capacity: 22}
  - {from: tertiary A, to: plant fines, capacity: 22}
  - {from: tertiary B, to: plant fines, capacity: 22}
  - {from: tertiary C, to: plant fines, capacity: 22}
  - {from: desand A, to: tailings, capacity: 18}
  - {from: desand B, to: tailings, capacity: 18}
  - {from: desand C, to: tailings, capacity: 18}
  - {from: desand A, to: plant fines, capacity: 18}
  - {from: desand B, to: plant fines, capacity: 18}
  - {from: desand C, to: plant fines, capacity: 18}
  - {from: plant lump, to: train loadout, capacity: 220}
  - {from: plant fines, to: train loadout, capacity: 220}
  - {from: train loadout, to: car dumper, capacity: 220}
  - {from: car dumper, to: port lump, capacity: 220}
  - {from: car dumper, to: port fines, capacity: 220}
  - {from: port lump, to: reclaimer, capacity: 70, name: lump shipping}
  - {from: port fines, to: reclaimer, capacity: 130, name: fines shipping}
  - {from: reclaimer, to: shiploader, capacity: 200}
  - {from: shiploader, to: ships, capacity: 200}

splits:
  - {node: scrubbers, to: [screens], share: 0.78}
  - {node: scrubbers, to: [desand A, desand B, desand C], share: 0.2}
  - {node: scrubbers, to: [tailings], share: 0.02}
  - {node: screens, to: [plant lump], share: 0.29}
  - {node: screens, to: [plant fines], share: 0.41}
  - {node: screens, to: [tertiary A, tertiary B, tertiary C], share: 0.3}
  - {node: tertiary A, to: [plant lump], share: 0.45}
  - {node: tertiary A, to: [plant fines], share: 0.55}
  - {node: tertiary B, to: [plant lump], share: 0.45}
  - {node: tertiary B, to: [plant fines], share: 0.55}
  - {node: tertiary C, to: [plant lump], share: 0.45}
  - {node: tertiary C, to: [plant fines], share: 0.55}
  - {node: desand A, to: [tailings], share: 0.6}
  - {node: desand A, to: [plant fines], share: 0.4}
  - {node: desand B, to: [tailings], share: 0.6}
  - {node: desand B, to: [plant fines], share: 0.4}
  - {node: desand C, to: [tailings], share: 0.6}
  - {node: desand C, to: [plant fines], share: 0.4}
  - {node: car dumper, to: [port lump], share: 0.385}
  - {node: car dumper, to: [port fines], share: 0.615}

shared_outflows:
  - {nodes: [plant lump, plant fines], capacity: 220}
  - {nodes: [port lump, port fines], capacity: 200}

shutdowns:
  - {name: crushing major, duration: 5, kind: major, count: 4, every: 91, tolerance: 3, resources: 150}
  - {name: plant major, duration: 4, kind: major, count: 4, every: 91, tolerance: 3, resources: 400}
  - {name: rail major, duration: 6, kind: major, count: 4, every: 91, tolerance: 3, resources: 120}
  - {name: port major, duration: 4, kind: major, count: 4, every: 91, tolerance: 3, resources: 180}
  - {name: crusher A service, duration: 5, count: 5, every: 73, tolerance: 3, resources: 20}
  - {name: crusher B service, duration: 5, count: 5, every: 73, tolerance: 3, resources: 20}
  - {name: crusher C service, duration: 5, count: 5, every: 73, tolerance: 3, resources: 20}
  - {name: scrubbers service, duration: 21, count: 12, every: 30, tolerance: 3, resources: 25}
  - {name: screens service, duration: 21, count: 12, every: 30, tolerance: 3, resources: 25}
  - {name: tertiary A service, duration: 7, count: 4, every: 91, tolerance: 3, resources: 15}
  - {name: tertiary B service, duration: 7, count: 4, every: 91, tolerance: 3, resources: 15}
  - {name: tertiary C service, duration: 7, count: 4, every: 91, tolerance: 3, resources: 15}
  - {name: desand A service, duration: 6, count: 4, every: 84, tolerance: 3, resources: 12}
  - {name: desand B service, duration: 6, count: 4, every: 84, tolerance: 3, resources: 12}
  - {name: desand C service, duration: 6, count: 4, every: 84, tolerance: 3, resources: 12}
  - {name: loadout service, duration: 6, count: 4, every: 91, tolerance: 3, resources: 30}
  - {name: dumper service, duration: 6, count: 4, every: 91, tolerance: 3, resources: 30}
  - {name: reclaimer service, duration: 10, count: 2, every: 182, tolerance: 3, resources: 35}
  - {name: shiploader service, duration: 10, count: 2, every: 182, tolerance: 3, resources: 35}

impacts:
  - {shutdown: crushing major, at: [crusher A, crusher B, crusher C], loss: 1}
  - {shutdown: plant major, at: [scrubbers], loss: 1}
  - {shutdown: rail major, at: [train loadout, car dumper], loss: 1}
  - {shutdown: port major, at: [reclaimer, shiploader], loss: 1}
  - {shutdown: crusher A service, at: [crusher A], loss: 1}
  - {shutdown: crusher B service, at: [crusher B], loss: 1}
  - {shutdown: crusher C service, at: [crusher C], loss: 1}
  - {shutdown: scrubbers service, at: [scrubbers], loss: 0.1}
  - {shutdown: screens service, at: [screens], loss: 0.1}
  - {shutdown: tertiary A service, at: [tertiary A], loss: 1}
  - {shutdown: tertiary B service, at: [tertiary B], loss: 1}
  - {shutdown: tertiary C service, at: [tertiary C], loss: 1}
  - {shutdown: desand A service, at: [desand A], loss: 1}
  - {shutdown: desand B service, at: [desand B], loss: 1}
  - {shutdown: desand C service, at: [desand C], loss: 1}
  - {shutdown: loadout service, at: [train loadout], loss: 1}
  - {shutdown: dumper service, at: [car dumper], loss: 1}
  - {shutdown: reclaimer service, at: [reclaimer], loss: 0.05}
  - {shutdown: shiploader service, at: [shiploader], loss: 0.05}

windows:
  - {shutdown: crushing major#1, earliest: 2027-02-01, latest: 2027-03-15}
  - {shutdown: crushing major#2, earliest: 2027-05-01, latest: 2027-06-15}
  - {shutdown: crushing major#3, earliest: 2027-08-01, latest: 2027-09-15}
  - {shutdown: crushing major#4, earliest: 2027-11-01, latest: 2027-12-05}

gaps:
  - {first: crushing major, second: plant major, min: 1, max: 1}
  - {first: plant major, second: rail major, min: 1, max: 1}
  - {first: rail major, second: port major, min: 1, max: 1}
  - {first: scrubbers service, second: screens service, min: 0, max: 0}
  - {first: rail major, second: loadout service, min: 0, max: 0}
  - {first: rail major, second: dumper service, min: 0, max: 0}
  - {first: reclaimer service, second: shiploader service, min: 7}

no_overlaps:
  - {shutdown: crushing major, others: [crusher A service, crusher B service, crusher C service]}
  - {shutdown: plant major, others: [scrubbers service, screens service, tertiary A service, tertiary B service, tertiary C service, desand A service, desand B service, desand C service]}
  - {shutdown: port major, others: [reclaimer service, shiploader service]}

alignments:
  - {shutdown: tertiary A service, others: [screens service], before: 14, after: -1, at_least: 1}
  - {shutdown: tertiary B service, others: [screens service], before: 14, after: -1, at_least: 1}
  - {shutdown: tertiary C service, others: [screens service], before: 14, after: -1, at_least: 1}
  - {shutdown: screens service, others: [tertiary A service, tertiary B service, tertiary C service], before: 0, after: 20, at_most: 1}

breakdowns:
  - {at: [crusher A], mttr: 3h, availability: 0.98}
  - {at: [crusher A], mttr: 36h, availability: 0.99}
  - {at: [crusher B], mttr: 3h, availability: 0.98}
  - {at: [crusher B], mttr: 36h, availability: 0.99}
  - {at: [crusher C], mttr: 3h, availability: 0.98}
  - {at: [crusher C], mttr: 36h, availability: 0.99}
  - {at: [scrubbers], mttr: 3h, availability: 0.98}
  - {at: [scrubbers], mttr: 36h, availability: 0.99}
  - {at: [screens], mttr: 3h, availability: 0.98}
  - {at: [screens], mttr: 36h, availability: 0.99}
  - {at: [tertiary A], mttr: 3h, availability: 0.98}
  - {at: [tertiary A], mttr: 36h, availability: 0.99}
  - {at: [tertiary B], mttr: 3h, availability: 0.98}
  - {at: [tertiary B], mttr: 36h, availability: 0.99}
  - {at: [tertiary C], mttr: 3h, availability: 0.98}
  - {at: [tertiary C], mttr: 36h, availability: 0.99}
  - {at: [desand A], mttr: 3h, availability: 0.98}
  - {at: [desand A], mttr: 36h, availability: 0.99}
  - {at: [desand B], mttr: 3h, availability: 0.98}
  - {at: [desand B], mttr: 36h, availability: 0.99}
  - {at: [desand C], mttr: 3h, availability: 0.98}
  - {at: [desand C], mttr: 36h, availability: 0.99}
  - {at: [train loadout], mttr: 3h, availability: 0.98}
  - {at: [train loadout], mttr: 36h, availability: 0.99}
  - {at: [car dumper], mttr: 3h, availability: 0.98}
  - {at: [car dumper], mttr: 36h, availability: 0.99}
  - {at: [reclaimer], mttr: 3h, availability: 0.98}
  - {at: [reclaimer], mttr: 36h, availability: 0.99}
  - {at: [shiploader], mttr: 3h, availability: 0.98}
  - {at: [shiploader], mttr: 36h, availability: 0.99}

# planlib-seal-5fa6e45066e7f26061b6e160cb7fd183
