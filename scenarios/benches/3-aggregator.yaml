rounds: 3
round_length: day
agents:
  - {id: aggregator, kind: aggregator}
  - {id: supplier, kind: generator, market: aggregator, capacity: 1, marginal_cost: 20, cost_slope: 10000}
  - {id: neighbour, kind: customer, count: 3, market: aggregator}
