rounds: 8
agents:
  - {id: m, kind: wholesale, price_cap: 100}
  - {id: cheap, kind: generator, market: m, capacity: 100, marginal_cost: 10}
  - {id: dear, kind: generator, market: m, capacity: 100, marginal_cost: 40, strategy: q-learning}
  - {id: town, kind: consumer, market: m, demand: 90, marginal_utility: 90}
