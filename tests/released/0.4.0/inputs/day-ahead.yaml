rounds: 2
round_length: day
network: {links: [{from: peaker, to: iso, loss: 0.5}]}
agents:
  - {id: iso, kind: day-ahead-iso, scenarios: [{probability: 0.2, load_error: -0.1}, {probability: 0.05, outage: coal}]}
  - {id: coal, kind: thermal-unit, capacity: 100, minimum: 20, marginal_cost: 20, market: iso}
  - {id: gas, kind: thermal-unit, capacity: 100, marginal_cost: 50, market: iso}
  - {id: peaker, kind: thermal-unit, capacity: 50, marginal_cost: 90, market: iso}
  - {id: town, kind: responsive-demand, load: 120, responsive_share: 0.1, strategy: sa-q-states, market: iso}
