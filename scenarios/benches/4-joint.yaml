rounds: 40
agents:
  - {id: joint-iso, kind: joint-iso, demand: 400, price_cap: 60, reserve_price_cap: 10}
  - {id: reserve-generator, kind: reserve-generator, market: joint-iso, capacity: 300, marginal_cost: 15, cost_slope: 0.01, reserve_capacity: 50}
  - {id: rival, kind: reserve-generator, market: joint-iso, capacity: 500, marginal_cost: 30, reserve_capacity: 50, strategy: random}
