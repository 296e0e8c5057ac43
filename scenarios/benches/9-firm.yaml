rounds: 40
agents:
  - {id: spot, kind: wholesale, price_cap: 100}
  - {id: firm, kind: firm}
  - {id: base, kind: generator, market: spot, owner: firm, capacity: 100, marginal_cost: 10}
  - {id: mid, kind: generator, market: spot, owner: firm, capacity: 50, marginal_cost: 30}
  - {id: rival, kind: generator, market: spot, capacity: 200, marginal_cost: 60, strategy: random}
  - {id: town, kind: consumer, market: spot, demand: 120, marginal_utility: 90}
