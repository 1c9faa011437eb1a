notebook: case_study
site: params/sites/iron-ore.yaml
time_limit: 60
note: The case study is a reconstruction, and most of its inputs are assumed. So are the breakdowns in its forecast.
draws: 1000
breakdowns: params/case-study-forecast.yaml   # all assumed
products: [lump shipping, fines shipping]
article: {throughput: 62683, first_throughput: 62358, advanced: 0.8}
inputs:
  Published:
    - A horizon of 365 days with 91 operations, among them four majors in each of four subsystems.
    - A tolerance of 3 days on every interval, and all gap, no-overlap and alignment rules.
    - Durations of 21 days for the screens service and 7 days for the tertiary services.
    - Capacity lost in a service, 10% at the scrubbers and screens and 5% at the reclaimer and shiploader.
    - Opening stock, unlimited tailings, and an overstock penalty of 1.
    - Daily shipping limits of 70 kt of lump, 130 kt of fines and 200 kt in all.
  Assumed:
    - The layout of the network, where the article's text does not give it.
    - All other capacities, split shares, and minimum, live and overstock levels.
    - All other durations, counts and intervals, the seasons of the majors, resources and the start date.
    - These were chosen so that throughput lands near the published 62,683 kt.
