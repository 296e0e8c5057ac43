description: A generator creeps up on its rival's price
rounds: 100
agents:
  - {id: iso, kind: nodal-iso, price_cap: 100}
  - id: gen-1
    kind: generator
    market: iso
    capacity: 300
    marginal_cost: 15
    strategy: {kind: creeper.py:Creeper, step: 0.5}
  - {id: gen-2, kind: generator, market: iso, capacity: 300, marginal_cost: 30}
  - {id: town, kind: consumer, market: iso, demand: 200, marginal_utility: 80}
