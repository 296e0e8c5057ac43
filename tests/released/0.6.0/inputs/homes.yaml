description: Two cohorts of households under two local markets
rounds: 2
round_length: day
record: totals
agents:
  - {id: wholesale, kind: wholesale}
  - {id: plant, kind: generator, market: wholesale, capacity: 1, marginal_cost: 20, cost_slope: 900}
  - {id: local, kind: local-market, count: 2, market: wholesale}
  - {id: home, kind: customer, member_numbers: [1, 8, 1], dr_share: 0.5, market: local, strategy: three-block}
