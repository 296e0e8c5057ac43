start: 2025-04-01T00:00+02:00
period_minutes: 30
rounds: 3
fuels:
  gas: {price: [20, 20, 22, 22, 24, 24], emissions: 0.2}
co2_price: 50
agents:
  - {id: spot, kind: exchange, price_cap: 500, links: [{from: north, to: south, limit: 30}]}
  - {id: book, kind: order-book, market: spot, orders: {file: orders.csv, repeat: true}, blocks: blocks.csv}
  - {id: acme, kind: firm, strategy: q-learning}
  - {id: ccgt, kind: generator, market: spot, node: south, owner: acme, capacity: 50, fuel: gas, efficiency: 0.5,
     marginal_cost: 2, committable: true, minimum: 10, start_cost: 100, forecast: last-round, blocks: true}
  - {id: battery, kind: storage, market: spot, node: south, capacity: 5, energy: 10, value: 60, forecast: last-round}
