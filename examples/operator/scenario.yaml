description: The price lies a quarter of the way from the last offer to the last bid
rounds: 10
agents:
  - {id: market, kind: split.py:SplitTheGap, k: 0.25}
  - {id: gen-1, kind: generator, market: market, capacity: 150, marginal_cost: 15}
  - {id: gen-2, kind: generator, market: market, capacity: 300, marginal_cost: 30}
  - {id: town, kind: consumer, market: market, demand: 200, marginal_utility: 70}
