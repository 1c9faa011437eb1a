format: 3

settings: {name: Coal complex (invented), days: 365, start_date: 2027-01-01, period: 12h, day_starts: '06:00', unit: kt, stock_covers_outflow: false, objective: money, currency: k$, cost_budget: 42000}

nodes:
  - {name: panel, kind: source, subsystem: UG}
  - {name: development, kind: source, subsystem: UG}
  - {name: longwall, kind: asset, subsystem: UG}
  - {name: drift belt, kind: asset, subsystem: UG}
  - {name: UG ROM, kind: stockpile, subsystem: UG}
  - {name: strip, kind: source, subsystem: OC}
  - {name: dragline, kind: asset, subsystem: OC}
  - {name: uncovered coal, kind: stockpile, subsystem: OC}
  - {name: coal fleet, kind: asset, subsystem: OC}
  - {name: OC ROM, kind: stockpile, subsystem: OC}
  - {name: M1, kind: asset, max_inflow: 16.8, subsystem: CHPP}
  - {name: M2, kind: asset, max_inflow: 16.8, subsystem: CHPP}
  - {name: rejects, kind: waste, subsystem: CHPP}
  - {name: coking pile, kind: stockpile, subsystem: CHPP}
  - {name: thermal pile, kind: stockpile, subsystem: CHPP}
  - {name: TLO, kind: asset, max_inflow: 30, subsystem: rail}
  - {name: port coking, kind: stockpile, subsystem: port}
  - {name: port thermal, kind: stockpile, subsystem: port}
  - {name: coking sales, kind: sink, subsystem: port}
  - {name: thermal sales, kind: sink, subsystem: port}

stockpiles:
  - {name: UG ROM, initial: 150, minimum: 10, live_capacity: 250, overstock_capacity: 200, final_minimum: 150, holding_cost: 0.02, recovery_cost: 2.5}
  - {name: uncovered coal, initial: 300, live_capacity: 500, final_minimum: 300}
  - {name: OC ROM, initial: 120, minimum: 10, live_capacity: 200, overstock_capacity: 100, final_minimum: 120, holding_cost: 0.02, recovery_cost: 2.5}
  - {name: coking pile, initial: 110, minimum: 10, live_capacity: 220, overstock_capacity: 100, final_minimum: 110, holding_cost: 0.04, recovery_cost: 3}
  - {name: thermal pile, initial: 30, live_capacity: 80, final_minimum: 30, holding_cost: 0.02}
  - {name: port coking, initial: 140, live_capacity: 260, final_minimum: 140, holding_cost: 0.05}
  - {name: port thermal, initial: 40, live_capacity: 110, final_minimum: 40, holding_cost: 0.03}

links:
  - {from: panel, to: longwall, capacity: 21, name: LW coal, price: -22}
  - {from: longwall, to: drift belt, capacity: 21}
  - {from: development, to: drift belt, capacity: 1.2, name: dev coal}
  - {from: drift belt, to: UG ROM, capacity: 40, product: UG coal}
  - {from: strip, to: dragline, capacity: 12.5, name: uncover, price: -30}
  - {from: dragline, to: uncovered coal, capacity: 12.5}
  - {from: uncovered coal, to: coal fleet, capacity: 17, name: OC mined, price: -9}
  - {from: coal fleet, to: OC ROM, capacity: 17, product: OC coal}
  - {from: UG ROM, to: M1, name: feed M1 UG, price: -7}
  - {from: OC ROM, to: M1, name: feed M1 OC, price: -7}
  - {from: UG ROM, to: M2, name: feed M2 UG, price: -7}
  - {from: OC ROM, to: M2, name: feed M2 OC, price: -7}
  - {from: M1, to: coking pile, product: coking}
  - {from: M1, to: thermal pile, product: thermal}
  - {from: M1, to: rejects}
  - {from: M2, to: coking pile, product: coking}
  - {from: M2, to: thermal pile, product: thermal}
  - {from: M2, to: rejects}
  - {from: coking pile, to: TLO, name: rail coking, price: -18}
  - {from: thermal pile, to: TLO, name: rail thermal, price: -18}
  - {from: TLO, to: port coking, product: coking}
  - {from: TLO, to: port thermal, product: thermal}
  - {from: port coking, to: coking sales, capacity: 85, name: coking contract, price: 250}
  - {from: port coking, to: coking sales, capacity: 85, name: coking spot, price: 225}
  - {from: port thermal, to: thermal sales, capacity: 85, name: thermal contract, price: 125}
  - {from: port thermal, to: thermal sales, capacity: 85, name: thermal spot, price: 105}

splits:
  - {node: M1, to: [coking pile], share: 0.72, product: UG coal}
  - {node: M1, to: [thermal pile], share: 0.06, product: UG coal}
  - {node: M1, to: [rejects], share: 0.22, product: UG coal}
  - {node: M1, to: [coking pile], share: 0.48, product: OC coal}
  - {node: M1, to: [thermal pile], share: 0.2, product: OC coal}
  - {node: M1, to: [rejects], share: 0.32, product: OC coal}
  - {node: M2, to: [coking pile], share: 0.72, product: UG coal}
  - {node: M2, to: [thermal pile], share: 0.06, product: UG coal}
  - {node: M2, to: [rejects], share: 0.22, product: UG coal}
  - {node: M2, to: [coking pile], share: 0.48, product: OC coal}
  - {node: M2, to: [thermal pile], share: 0.2, product: OC coal}
  - {node: M2, to: [rejects], share: 0.32, product: OC coal}

shared_outflows:
  - {nodes: [port coking, port thermal], capacity: 85}

shutdowns:
  - {name: LW move, duration: 35, kind: major, count: all, cost: 9000, duration_low: 32, duration_high: 49, meter: LW coal, life: 4600, used: 2000, covers: [LW weekly]}
  - {name: LW weekly, duration: 12h, count: all, every: 7, tolerance: 1, last_start: '2026-12-30 06:00', cost: 60, every_from: due, start_on: [Tue, Wed, Thu], start_at: ['06:00']}
  - {name: drift belt change, duration: 4, earliest: 2027-02-01, latest: 2027-11-15, cost: 1400, duration_high: 6, start_at: ['06:00']}
  - {name: M1 day, duration: 12h, count: all, every: 14, tolerance: 2, last_start: '2026-12-22 06:00', cost: 90, duration_high: 18h, every_from: due, start_on: [Mon, Tue, Wed, Thu], start_at: ['06:00']}
  - {name: M2 day, duration: 12h, count: all, every: 14, tolerance: 2, last_start: '2026-12-29 06:00', cost: 90, duration_high: 18h, every_from: due, start_on: [Mon, Tue, Wed, Thu], start_at: ['06:00']}
  - {name: M1 quarterly, duration: 3, count: all, every: 91, tolerance: 14, last_start: '2026-11-10 06:00', cost: 650, duration_high: 108h, every_from: due, start_on: [Mon, Tue], replaces: [M1 day], start_at: ['06:00']}
  - {name: M2 quarterly, duration: 3, count: all, every: 91, tolerance: 14, last_start: '2026-11-17 06:00', cost: 650, duration_high: 108h, every_from: due, start_on: [Mon, Tue], replaces: [M2 day], start_at: ['06:00']}
  - {name: CHPP annual, duration: 8, kind: major, count: all, every: 12 months, last_start: '2026-06-08 06:00', cost: 4500, duration_low: 7, duration_high: 11, start_on: [Mon], early: 60, late: 30, replaces: [M1 quarterly, M2 quarterly], start_at: ['06:00']}
  - {name: DL overhaul, duration: 33, kind: major, earliest: 2027-02-01, latest: 2027-10-25, cost: 12000, duration_high: 45, start_on: [Mon], start_at: ['06:00']}
  - {name: DL service, duration: 1, count: all, every: 28, tolerance: 3, last_start: '2026-12-17 06:00', cost: 120, every_from: due, start_on: [Mon, Tue, Wed, Thu, Fri], start_at: ['06:00']}
  - {name: TLO service, duration: 36h, count: all, every: 91, tolerance: 21, last_start: '2026-11-24 06:00', cost: 200, every_from: due, start_at: ['06:00']}
  - {name: BL thickener rake P1, duration: 2, cost: 400, delay_cost: 20, due: 2027-02-01, skip_cost: 6000, start_at: ['06:00']}
  - {name: BL M1 screen deck P2, duration: 2, cost: 350, delay_cost: 5, due: 2027-03-01, skip_cost: 1600, start_at: ['06:00']}
  - {name: BL M2 cyclone upgrade P3, duration: 4, cost: 900, delay_cost: 1, due: 2027-03-01, skip_cost: 1300, start_at: ['06:00']}
  - {name: BL TLO bin liner P2, duration: 3, cost: 500, delay_cost: 5, due: 2027-04-01, skip_cost: 1500, start_at: ['06:00']}
  - {name: BL structural repair P3, duration: 10, cost: 1200, delay_cost: 1, due: 2027-04-01, skip_cost: 1900, start_at: ['06:00']}

impacts:
  - {shutdown: LW move, at: [longwall], ramp_up: [0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1]}
  - {shutdown: LW weekly, at: [longwall]}
  - {shutdown: drift belt change, at: [drift belt]}
  - {shutdown: M1 day, at: [M1]}
  - {shutdown: M2 day, at: [M2]}
  - {shutdown: M1 quarterly, at: [M1]}
  - {shutdown: M2 quarterly, at: [M2]}
  - {shutdown: CHPP annual, at: [M1, M2], ramp_up: [0.5, 0.25]}
  - {shutdown: DL overhaul, at: [dragline]}
  - {shutdown: DL service, at: [dragline]}
  - {shutdown: TLO service, at: [TLO]}
  - {shutdown: BL thickener rake P1, at: [M1, M2]}
  - {shutdown: BL M1 screen deck P2, at: [M1]}
  - {shutdown: BL M2 cyclone upgrade P3, at: [M2]}
  - {shutdown: BL TLO bin liner P2, at: [TLO]}
  - {shutdown: BL structural repair P3, at: [M1]}

blackouts:
  - {shutdown: CHPP annual, from: 2027-12-20, to: 2028-01-03, repeat: 12 months}
  - {shutdown: M1 quarterly, from: 2027-03-26, to: 2027-03-29}
  - {shutdown: M2 quarterly, from: 2027-03-26, to: 2027-03-29}
  - {shutdown: CHPP annual, from: 2027-03-26, to: 2027-03-29}
  - {shutdown: TLO service, from: 2027-03-26, to: 2027-03-29}
  - {shutdown: BL thickener rake P1, from: 2027-03-26, to: 2027-03-29}
  - {shutdown: BL M1 screen deck P2, from: 2027-03-26, to: 2027-03-29}
  - {shutdown: BL M2 cyclone upgrade P3, from: 2027-03-26, to: 2027-03-29}
  - {shutdown: BL TLO bin liner P2, from: 2027-03-26, to: 2027-03-29}
  - {shutdown: BL structural repair P3, from: 2027-03-26, to: 2027-03-29}

no_overlaps:
  - {shutdown: M1 day, others: [M2 day]}

profiles:
  - {item: uncover, attribute: capacity, from: 2027-01-01, to: 2027-03-15, value: 80%, repeat: 12 months}
  - {item: OC mined, attribute: capacity, from: 2027-01-01, to: 2027-03-15, value: 65%, repeat: 12 months}
  - {item: TLO, attribute: max_inflow, from: 2027-01-15, to: 2027-03-15, value: 70%, repeat: 12 months}
  - {item: TLO, attribute: max_inflow, from: 2027-02-16, to: 2027-02-17, value: 0}
  - {item: TLO, attribute: max_inflow, from: 2027-03-23, to: 2027-03-24, value: 0}
  - {item: TLO, attribute: max_inflow, from: 2027-04-20, to: 2027-04-22, value: 0}
  - {item: TLO, attribute: max_inflow, from: 2027-06-01, to: 2027-06-02, value: 0}
  - {item: TLO, attribute: max_inflow, from: 2027-07-13, to: 2027-07-15, value: 0}
  - {item: TLO, attribute: max_inflow, from: 2027-08-24, to: 2027-08-25, value: 0}
  - {item: TLO, attribute: max_inflow, from: 2027-10-05, to: 2027-10-07, value: 0}
  - {item: TLO, attribute: max_inflow, from: 2027-11-16, to: 2027-11-17, value: 0}

crews:
  - {name: site fitters, capacity: 30}
  - {name: shut contractor, capacity: 120}
  - {name: big crane, capacity: 1}
  - {name: UG crew, capacity: 80}

crew_needs:
  - {shutdown: LW move, crew: UG crew, amount: 60}
  - {shutdown: LW weekly, crew: UG crew, amount: 20}
  - {shutdown: drift belt change, crew: shut contractor, amount: 25}
  - {shutdown: M1 day, crew: site fitters, amount: 18}
  - {shutdown: M2 day, crew: site fitters, amount: 18}
  - {shutdown: M1 quarterly, crew: shut contractor, amount: 55}
  - {shutdown: M2 quarterly, crew: shut contractor, amount: 55}
  - {shutdown: CHPP annual, crew: shut contractor, amount: 90}
  - {shutdown: CHPP annual, crew: big crane, amount: 1}
  - {shutdown: DL overhaul, crew: shut contractor, amount: 45}
  - {shutdown: DL overhaul, crew: big crane, amount: 1}
  - {shutdown: DL service, crew: site fitters, amount: 10}
  - {shutdown: TLO service, crew: shut contractor, amount: 20}
  - {shutdown: BL thickener rake P1, crew: shut contractor, amount: 15}
  - {shutdown: BL M1 screen deck P2, crew: shut contractor, amount: 15}
  - {shutdown: BL M2 cyclone upgrade P3, crew: shut contractor, amount: 25}
  - {shutdown: BL TLO bin liner P2, crew: shut contractor, amount: 20}
  - {shutdown: BL structural repair P3, crew: shut contractor, amount: 20}

shipments:
  - {name: HCC Jan 1, link: coking contract, earliest: 2027-01-05, latest: 2027-01-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Jan 2, link: coking contract, earliest: 2027-01-18, latest: 2027-01-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Jan, link: thermal contract, earliest: 2027-01-12, latest: 2027-01-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Feb 1, link: coking contract, earliest: 2027-02-05, latest: 2027-02-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Feb 2, link: coking contract, earliest: 2027-02-18, latest: 2027-02-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Feb, link: thermal contract, earliest: 2027-02-12, latest: 2027-02-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Mar 1, link: coking contract, earliest: 2027-03-05, latest: 2027-03-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Mar 2, link: coking contract, earliest: 2027-03-18, latest: 2027-03-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Mar, link: thermal contract, earliest: 2027-03-12, latest: 2027-03-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Apr 1, link: coking contract, earliest: 2027-04-05, latest: 2027-04-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Apr 2, link: coking contract, earliest: 2027-04-18, latest: 2027-04-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Apr, link: thermal contract, earliest: 2027-04-12, latest: 2027-04-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC May 1, link: coking contract, earliest: 2027-05-05, latest: 2027-05-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC May 2, link: coking contract, earliest: 2027-05-18, latest: 2027-05-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal May, link: thermal contract, earliest: 2027-05-12, latest: 2027-05-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Jun 1, link: coking contract, earliest: 2027-06-05, latest: 2027-06-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Jun 2, link: coking contract, earliest: 2027-06-18, latest: 2027-06-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Jun, link: thermal contract, earliest: 2027-06-12, latest: 2027-06-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Jul 1, link: coking contract, earliest: 2027-07-05, latest: 2027-07-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Jul 2, link: coking contract, earliest: 2027-07-18, latest: 2027-07-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Jul, link: thermal contract, earliest: 2027-07-12, latest: 2027-07-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Aug 1, link: coking contract, earliest: 2027-08-05, latest: 2027-08-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Aug 2, link: coking contract, earliest: 2027-08-18, latest: 2027-08-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Aug, link: thermal contract, earliest: 2027-08-12, latest: 2027-08-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Sep 1, link: coking contract, earliest: 2027-09-05, latest: 2027-09-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Sep 2, link: coking contract, earliest: 2027-09-18, latest: 2027-09-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Sep, link: thermal contract, earliest: 2027-09-12, latest: 2027-09-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Oct 1, link: coking contract, earliest: 2027-10-05, latest: 2027-10-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Oct 2, link: coking contract, earliest: 2027-10-18, latest: 2027-10-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Oct, link: thermal contract, earliest: 2027-10-12, latest: 2027-10-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Nov 1, link: coking contract, earliest: 2027-11-05, latest: 2027-11-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Nov 2, link: coking contract, earliest: 2027-11-18, latest: 2027-11-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Nov, link: thermal contract, earliest: 2027-11-12, latest: 2027-11-21, quantity: 75, shortfall_cost: 20}
  - {name: HCC Dec 1, link: coking contract, earliest: 2027-12-05, latest: 2027-12-14, quantity: 165, shortfall_cost: 40}
  - {name: HCC Dec 2, link: coking contract, earliest: 2027-12-18, latest: 2027-12-27, quantity: 165, shortfall_cost: 40}
  - {name: thermal Dec, link: thermal contract, earliest: 2027-12-12, latest: 2027-12-21, quantity: 75, shortfall_cost: 20}

breakdowns:
  - {at: [M1], mttr: 0.106791666666667, mtbf: 2.601, events: 126}
  - {at: [M2], mttr: 0.0877083333333333, mtbf: 2.765, events: 123}
  - {at: [TLO], mttr: 0.146333333333333, mtbf: 7.753, events: 46}
  - {at: [dragline], mttr: 0.159375, mtbf: 2.903, repair_spread: 0.81, events: 116}
  - {at: [drift belt], mttr: 0.11125, mtbf: 6.378, events: 56}
  - {at: [longwall], mttr: 0.133625, mtbf: 0.7705, repair_spread: 1.34, events: 361}
