# The exchange takes 60 MW at 30. The plant then sells its other 40 MW at 45, and earns 600.
description: A plant sells what the exchange has left to an outside buyer.
agents:
  - {id: spot, kind: exchange}
  - {id: export, kind: "buyback.py:Buyback", market: spot}
  - {id: gas, kind: generator, market: spot, later_markets: {export: null}, capacity: 100, marginal_cost: 30}
  - {id: town, kind: consumer, market: spot, demand: 60, marginal_utility: 90}
