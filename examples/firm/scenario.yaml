# A firm owns a cheap plant and a dearer one. If it offers both, the dearer one sets the price at
# 30, and the firm earns 100 * (30 - 10) = 2,000. If it withholds that plant, the rival sets the
# price at 60, and the firm earns 100 * (60 - 10) = 5,000.
description: A firm learns to withhold one plant, to raise the price for its other.
rounds: 400
agents:
  - {id: spot, kind: wholesale, price_cap: 100}
  - id: acme
    kind: firm
    strategy: {kind: q-learning, markups: [0], learning_rounds: 100, exploration: 0}
  - {id: base, kind: generator, market: spot, owner: acme, capacity: 100, marginal_cost: 10}
  - {id: mid, kind: generator, market: spot, owner: acme, capacity: 50, marginal_cost: 30}
  - {id: rival, kind: generator, market: spot, capacity: 200, marginal_cost: 60}
  - {id: town, kind: consumer, market: spot, demand: 120, marginal_utility: 90}
