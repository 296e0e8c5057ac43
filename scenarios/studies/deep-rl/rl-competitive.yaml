# Any one seller can serve the whole town, so none has market power. The competitive price is 30.
description: Three equal sellers without market power, for neural networks to compete
rounds: 168
agents:
  - {id: spot, kind: wholesale, price_cap: 100}
  - {id: seller, count: 3, kind: generator, market: spot, capacity: 100, marginal_cost: 30}
  - {id: town, kind: consumer, market: spot, demand: 80, marginal_utility: 120}
