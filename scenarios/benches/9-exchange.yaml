rounds: 4
round_length: day
agents:
  - {id: exchange, kind: exchange, price_cap: 100, links: [{from: n1, to: n2, limit: 100}]}
  - {id: generator, kind: generator, market: exchange, node: n1, capacity: 300, marginal_cost: 15}
  - {id: rival, kind: generator, market: exchange, node: n2, capacity: 300, marginal_cost: 30, strategy: random,
     committable: true, minimum: 50, start_cost: 200, forecast: last-round, blocks: true}
  - {id: consumer, kind: consumer, market: exchange, node: n2, demand: 200, marginal_utility: 80}
  - {id: order-book, kind: order-book, market: exchange, node: n1, exports: 20}
