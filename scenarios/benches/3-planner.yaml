rounds: 3
round_length: day
agents:
  - {id: planner, kind: planner}
  - {id: supplier, kind: generator, market: planner, capacity: 1, marginal_cost: 20, cost_slope: 10000}
  - {id: neighbour, kind: customer, count: 3, market: planner}
