format: 2

settings: {name: Copper concentrator (invented example), days: 365, start_date: 2027-01-01, period: 12h, day_starts: '06:00', unit: kt, currency: k$}

nodes:
  - {name: pit, kind: source}
  - {name: gyratory, kind: asset, subsystem: crushing}
  - {name: coarse ore pile, kind: stockpile}
  - {name: SAG 1, kind: asset, subsystem: line 1}
  - {name: ball mill 1, kind: asset, subsystem: line 1}
  - {name: SAG 2, kind: asset, subsystem: line 2}
  - {name: ball mill 2, kind: asset, subsystem: line 2}
  - {name: flotation, kind: asset, subsystem: flotation}
  - {name: tails thickener, kind: asset, subsystem: tailings}
  - {name: TSF, kind: waste, subsystem: tailings}
  - {name: conc thickener, kind: asset, subsystem: dewatering}
  - {name: conc tanks, kind: stockpile}
  - {name: filter 1, kind: asset, subsystem: dewatering}
  - {name: filter 2, kind: asset, subsystem: dewatering}
  - {name: conc shed, kind: stockpile}
  - {name: shiploader, kind: asset, subsystem: port}
  - {name: smelters, kind: sink}

stockpiles:
  - {name: coarse ore pile, initial: 70, minimum: 10, live_capacity: 90, overstock_capacity: 180}
  - {name: conc tanks, initial: 1, live_capacity: 2.5}
  - {name: conc shed, initial: 25, live_capacity: 60}

links:
  - {from: pit, to: gyratory, capacity: 129.6}
  - {from: gyratory, to: coarse ore pile}
  - {from: coarse ore pile, to: SAG 1, capacity: 52.992, name: feed 1, price: -14}
  - {from: coarse ore pile, to: SAG 2, capacity: 44.16, name: feed 2, price: -14}
  - {from: SAG 1, to: ball mill 1, capacity: 52.992}
  - {from: SAG 2, to: ball mill 2, capacity: 44.16}
  - {from: ball mill 1, to: flotation}
  - {from: ball mill 2, to: flotation}
  - {from: flotation, to: tails thickener, capacity: 108, name: tails}
  - {from: tails thickener, to: TSF}
  - {from: flotation, to: conc thickener, capacity: 2.88}
  - {from: conc thickener, to: conc tanks}
  - {from: conc tanks, to: filter 1, capacity: 1.56}
  - {from: conc tanks, to: filter 2, capacity: 1.56}
  - {from: filter 1, to: conc shed}
  - {from: filter 2, to: conc shed}
  - {from: conc shed, to: shiploader, capacity: 19.2}
  - {from: shiploader, to: smelters, name: ships, price: 2300}

splits:
  - {node: flotation, to: [conc thickener], share: 0.022}
  - {node: flotation, to: [tails thickener], share: 0.978}

shutdowns:
  - {name: SAG 1 reline, duration: 4, count: all, tolerance: 14, cost: 3500, duration_low: 84h, duration_high: 6, meter: feed 1, life: 8550, used: 4700, replaces: [line 1 minor]}
  - {name: SAG 2 reline, duration: 4, count: all, tolerance: 14, cost: 3000, duration_low: 84h, duration_high: 6, meter: feed 2, life: 7100, used: 2050, replaces: [line 2 minor]}
  - {name: line 1 minor, duration: 36h, count: all, every: 84, tolerance: 7, last_start: 2026-12-22, cost: 600, duration_low: 30h, duration_high: 60h}
  - {name: line 2 minor, duration: 36h, count: all, every: 84, tolerance: 7, last_start: 2026-11-10, cost: 550, duration_low: 30h, duration_high: 60h}
  - {name: ball mill 1 reline, duration: 3, count: all, tolerance: 28, cost: 1800, duration_low: 60h, duration_high: 108h, meter: feed 1, life: 17400, used: 13200}
  - {name: ball mill 2 reline, duration: 3, count: all, tolerance: 28, cost: 1600, duration_low: 60h, duration_high: 108h, meter: feed 2, life: 14500, used: 2050}
  - {name: mantle change, duration: 36h, count: all, every: 84, tolerance: 10, last_start: 2026-12-22, cost: 450, duration_low: 1, duration_high: 60h}
  - {name: concave change, duration: 5, count: all, every: 12 months, tolerance: 122, cost: 1500, due: 2027-07-01, duration_low: 108h, duration_high: 7}
  - {name: crusher PM, duration: 12h, count: all, every: 14, tolerance: 2, last_start: 2026-12-22, cost: 30, start_on: [Tue, Wed, Thu]}
  - {name: filter 1 cloths, duration: 1, count: all, every: 42, tolerance: 7, last_start: 2026-12-08, cost: 40}
  - {name: filter 2 cloths, duration: 1, count: all, every: 42, tolerance: 7, last_start: 2026-12-29, cost: 40}
  - {name: HV statutory, duration: 1, count: all, every: 12 months, last_start: 2026-08-18, cost: 200, early: 60, late: 0}
  - {name: pressure vessel statutory, duration: 12h, count: all, every: 6 months, last_start: 2026-10-06, cost: 50, early: 28, late: 0}
  - {name: total plant shut, duration: 5, kind: major, count: all, every: 12 months, cost: 6000, due: 2027-08-01, duration_low: 108h, duration_high: 8, start_on: [Mon, Tue], early: 92, late: 91}
  - {name: shiploader overhaul, duration: 7, count: all, every: 12 months, tolerance: 122, cost: 700, due: 2027-08-01}
  - {name: tails line rotation, duration: 12h, count: all, every: 3 months, tolerance: 14, cost: 60, due: 2027-01-20, months: [Apr, May, Jun, Jul, Aug, Sep, Oct, Nov]}

impacts:
  - {shutdown: SAG 1 reline, at: [SAG 1], ramp_up: [0.3, 0.1]}
  - {shutdown: SAG 2 reline, at: [SAG 2], ramp_up: [0.3, 0.1]}
  - {shutdown: line 1 minor, at: [SAG 1]}
  - {shutdown: line 2 minor, at: [SAG 2]}
  - {shutdown: ball mill 1 reline, at: [ball mill 1]}
  - {shutdown: ball mill 2 reline, at: [ball mill 2]}
  - {shutdown: mantle change, at: [gyratory]}
  - {shutdown: concave change, at: [gyratory]}
  - {shutdown: crusher PM, at: [gyratory]}
  - {shutdown: filter 1 cloths, at: [filter 1]}
  - {shutdown: filter 2 cloths, at: [filter 2]}
  - {shutdown: HV statutory, at: [gyratory, SAG 1, SAG 2, filter 1, filter 2]}
  - {shutdown: pressure vessel statutory, at: [flotation]}
  - {shutdown: total plant shut, at: [SAG 1, SAG 2, tails thickener], ramp_up: [0.4, 0.15]}
  - {shutdown: shiploader overhaul, at: [shiploader]}
  - {shutdown: tails line rotation, at: [tails thickener]}

blackouts:
  - {shutdown: total plant shut, from: 2026-12-01, to: 2027-03-31, repeat: 12 months}
  - {shutdown: shiploader overhaul, from: 2026-12-01, to: 2027-03-31, repeat: 12 months}
  - {shutdown: SAG 1 reline, from: 2027-12-20, to: 2027-12-31, repeat: 12 months}
  - {shutdown: SAG 2 reline, from: 2027-12-20, to: 2027-12-31, repeat: 12 months}
  - {shutdown: ball mill 1 reline, from: 2027-12-20, to: 2027-12-31, repeat: 12 months}
  - {shutdown: ball mill 2 reline, from: 2027-12-20, to: 2027-12-31, repeat: 12 months}

profiles:
  - {item: gyratory, attribute: max_inflow, from: 2026-12-15, to: 2027-03-15, value: 110, repeat: 12 months}

crews:
  - {name: reline machine, capacity: 1}
  - {name: contractors, capacity: 320}

crew_needs:
  - {shutdown: SAG 1 reline, crew: contractors, amount: 120}
  - {shutdown: SAG 2 reline, crew: contractors, amount: 120}
  - {shutdown: line 1 minor, crew: contractors, amount: 70}
  - {shutdown: line 2 minor, crew: contractors, amount: 70}
  - {shutdown: ball mill 1 reline, crew: contractors, amount: 60}
  - {shutdown: ball mill 2 reline, crew: contractors, amount: 60}
  - {shutdown: mantle change, crew: contractors, amount: 30}
  - {shutdown: concave change, crew: contractors, amount: 60}
  - {shutdown: HV statutory, crew: contractors, amount: 20}
  - {shutdown: total plant shut, crew: contractors, amount: 140}
  - {shutdown: shiploader overhaul, crew: contractors, amount: 30}
  - {shutdown: SAG 1 reline, crew: reline machine, amount: 1}
  - {shutdown: SAG 2 reline, crew: reline machine, amount: 1}
  - {shutdown: ball mill 1 reline, crew: reline machine, amount: 1}
  - {shutdown: ball mill 2 reline, crew: reline machine, amount: 1}

shipments:
  - {name: ship 1, link: ships, earliest: 2027-01-08, latest: 2027-01-14, quantity: 30}
  - {name: ship 2, link: ships, earliest: 2027-01-22, latest: 2027-01-28, quantity: 30}
  - {name: ship 3, link: ships, earliest: 2027-02-05, latest: 2027-02-11, quantity: 30}
  - {name: ship 4, link: ships, earliest: 2027-02-19, latest: 2027-02-25, quantity: 30}
  - {name: ship 5, link: ships, earliest: 2027-03-05, latest: 2027-03-11, quantity: 30}
  - {name: ship 6, link: ships, earliest: 2027-03-19, latest: 2027-03-25, quantity: 30}
  - {name: ship 7, link: ships, earliest: 2027-04-02, latest: 2027-04-08, quantity: 30}
  - {name: ship 8, link: ships, earliest: 2027-04-16, latest: 2027-04-22, quantity: 30}
  - {name: ship 9, link: ships, earliest: 2027-04-30, latest: 2027-05-06, quantity: 30}
  - {name: ship 10, link: ships, earliest: 2027-05-14, latest: 2027-05-20, quantity: 30}
  - {name: ship 11, link: ships, earliest: 2027-05-28, latest: 2027-06-03, quantity: 30}
  - {name: ship 12, link: ships, earliest: 2027-06-11, latest: 2027-06-17, quantity: 30}
  - {name: ship 13, link: ships, earliest: 2027-06-25, latest: 2027-07-01, quantity: 30}
  - {name: ship 14, link: ships, earliest: 2027-07-09, latest: 2027-07-15, quantity: 30}
  - {name: ship 15, link: ships, earliest: 2027-07-23, latest: 2027-07-29, quantity: 30}
  - {name: ship 16, link: ships, earliest: 2027-08-06, latest: 2027-08-12, quantity: 30}
  - {name: ship 17, link: ships, earliest: 2027-08-20, latest: 2027-08-26, quantity: 30}
  - {name: ship 18, link: ships, earliest: 2027-09-03, latest: 2027-09-09, quantity: 30}
  - {name: ship 19, link: ships, earliest: 2027-09-17, latest: 2027-09-23, quantity: 30}
  - {name: ship 20, link: ships, earliest: 2027-10-01, latest: 2027-10-07, quantity: 30}
  - {name: ship 21, link: ships, earliest: 2027-10-15, latest: 2027-10-21, quantity: 30}
  - {name: ship 22, link: ships, earliest: 2027-10-29, latest: 2027-11-04, quantity: 30}
  - {name: ship 23, link: ships, earliest: 2027-11-12, latest: 2027-11-18, quantity: 30}
  - {name: ship 24, link: ships, earliest: 2027-11-26, latest: 2027-12-02, quantity: 30}
  - {name: ship 25, link: ships, earliest: 2027-12-10, latest: 2027-12-16, quantity: 30}
  - {name: ship 26, link: ships, earliest: 2027-12-24, latest: 2027-12-30, quantity: 30}

breakdowns:
  - {at: [gyratory], mttr: 4h, availability: 0.93, repair_spread: 1.5}
  - {at: [gyratory], mttr: 30h, mtbf: 70, renewed_by: [mantle change], shape: 2.5}
  - {at: [SAG 1], mttr: 3h, availability: 0.985}
  - {at: [SAG 2], mttr: 3h, availability: 0.98}
  - {at: [SAG 1], mttr: 40h, mtbf: 160, renewed_by: [SAG 1 reline], shape: 3}
  - {at: [SAG 2], mttr: 40h, mtbf: 160, renewed_by: [SAG 2 reline], shape: 3}
  - {at: [ball mill 1], mttr: 5h, availability: 0.99}
  - {at: [ball mill 2], mttr: 5h, availability: 0.99}
  - {at: [tails], mttr: 10h, availability: 0.98, loss: 0.4}
  - {at: [filter 1], mttr: 8h, availability: 0.94}
  - {at: [filter 2], mttr: 8h, availability: 0.94}
  - {at: [shiploader], mttr: 6h, availability: 0.97}
  - {at: [gyratory, SAG 1, SAG 2, filter 1, filter 2], mttr: 12h, mtbf: 120, repair_spread: 2}
