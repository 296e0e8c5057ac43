# The rivals can serve only 100 of the 160 MW. At 40, the seller sells 100 MW and earns 2,000.
# At the cap it sells 60 MW, and earns 60 * (100 - 20) = 4,800, which is the most that it can.
description: A pivotal seller, for a neural network to find its market power
rounds: 168
agents:
  - {id: spot, kind: wholesale, price_cap: 100}
  - {id: seller, kind: generator, market: spot, capacity: 100, marginal_cost: 20}
  - {id: cheap, kind: generator, market: spot, capacity: 50, marginal_cost: 30}
  - {id: dear, kind: generator, market: spot, capacity: 50, marginal_cost: 40}
  - {id: town, kind: consumer, market: spot, demand: 160, marginal_utility: 120}
