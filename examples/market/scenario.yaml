description: Three plants in a Vickrey auction, one of which learns how far to mark up its offer
rounds: 300
agents:
  - {id: auction, kind: vickrey.py:Vickrey, demand: 150}
  - {id: hydro, kind: generator, market: auction, capacity: 100, marginal_cost: 10}
  - {id: coal, kind: generator, market: auction, capacity: 100, marginal_cost: 30, strategy: q-learning}
  - {id: gas, kind: generator, market: auction, capacity: 100, marginal_cost: 40}
