rounds: 3
round_length: day
agents:
  - {id: day-ahead-iso, kind: day-ahead-iso, scenarios: [{probability: 0.05, load_error: 0.1}]}
  - {id: thermal-unit, kind: thermal-unit, market: day-ahead-iso, capacity: 300, marginal_cost: 15, minimum: 50}
  - {id: rival, kind: thermal-unit, market: day-ahead-iso, capacity: 300, marginal_cost: 30, strategy: random}
  - {id: responsive-demand, kind: responsive-demand, market: day-ahead-iso, load: 350}
