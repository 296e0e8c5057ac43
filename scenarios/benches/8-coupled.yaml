rounds: 3
round_length: day
agents:
  - {id: tender, kind: tso, demand: 10, tender_rounds: 2}
  - {id: spot, kind: wholesale, opens_ms: 100000}
  - {id: redispatch-iso, kind: redispatch-iso, market: spot, lines: [{from: north, to: south, reactance: 0.1, limit: 100}]}
  - {id: cheap, kind: generator, node: north, capacity: 300, marginal_cost: 15, market: spot, redispatch_market: redispatch-iso}
  - {id: dear, kind: generator, node: south, capacity: 300, marginal_cost: 40, market: spot, redispatch_market: redispatch-iso,
     reserve_market: tender, reserve_price: 3, strategy: random}
  - {id: storage, kind: storage, node: south, capacity: 20, energy: 200, value: 30, value_spread: 0.6, market: spot,
     redispatch_market: redispatch-iso, reserve_market: tender, reserve_price: 2}
  - {id: town, kind: consumer, node: south, demand: 200, marginal_utility: 90, market: spot}
