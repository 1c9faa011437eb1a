notebook: strategy
site: params/sites/concentrator.yaml
time_limit: 40
draws: 1000
note: The plant is invented, and so is every figure in it.
strategies:
  16-week mantle changes:
    - {edit: shutdowns, row: mantle change, every: 16 weeks, duration: 48h, cost: 560}
  longer-lasting SAG liners:
    - {edit: shutdowns, row: SAG 1 reline, life: 12800, duration: 5, cost: 4900}
    - {edit: shutdowns, row: SAG 2 reline, life: 10700, duration: 5, cost: 4200}
    - {edit: breakdowns, row: {at: SAG 1, renewed_by: SAG 1 reline}, mtbf: 240}
    - {edit: breakdowns, row: {at: SAG 2, renewed_by: SAG 2 reline}, mtbf: 240}
  both filters' cloths together:
    - {drop: shutdowns, row: filter 2 cloths}
    - {edit: shutdowns, row: filter 1 cloths, name: filter cloths, cost: 65}
    - {edit: impacts, row: filter cloths, at: [filter 1, filter 2]}
  a second reline crew:
    - {edit: crews, row: reline machine, capacity: 2}
    - {edit: crews, row: contractors, capacity: 420}
