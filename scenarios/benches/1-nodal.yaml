rounds: 40
agents:
  - {id: nodal-iso, kind: nodal-iso, price_cap: 100, lines: [{from: n1, to: n2, reactance: 0.1, limit: 100}]}
  - {id: generator, kind: generator, market: nodal-iso, node: n1, capacity: 300, marginal_cost: 15}
  - {id: rival, kind: generator, market: nodal-iso, node: n2, capacity: 300, marginal_cost: 30, strategy: random}
  - {id: consumer, kind: consumer, market: nodal-iso, node: n2, demand: 200, marginal_utility: 80}
  - {id: town, kind: consumer, market: nodal-iso, node: n1, demand: 100, marginal_utility: 90}
