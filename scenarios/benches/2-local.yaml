rounds: 3
round_length: day
agents:
  - {id: wholesale, kind: wholesale}
  - {id: supplier, kind: generator, market: wholesale, capacity: 1, marginal_cost: 20, cost_slope: 10000}
  - {id: peaker, kind: generator, market: wholesale, capacity: 1, marginal_cost: 55, cost_slope: 100}
  - {id: local-market, kind: local-market, market: wholesale}
  - {id: customer, kind: customer, market: local-market}
  - {id: neighbour, kind: customer, count: 2, market: local-market, strategy: random}
