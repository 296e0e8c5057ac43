# A market like those of Gode and Sunder (1993), with schedules of our own. Each seller's x-th MW
# costs 20 + 10x, and each buyer's is worth 180 - 10x. So the price should be 100, each trader should
# trade 8 of its 12 MW, and the greatest surplus is 6 * 8 * (180 - 20) / 2 = 3,840.
description: Zero-intelligence traders in a continuous double auction
rounds: 6
agents:
  - {id: book, kind: intraday-market, price_floor: 0, price_cap: 200}
  - id: seller
    count: 6
    kind: generator
    market: book
    strategy: &random {kind: zero-intelligence, one_way: true, every_minutes: 0.2, within_ms: 12000}
    capacity: 12
    marginal_cost: 20
    cost_slope: 10
  - id: buyer
    count: 6
    kind: consumer
    market: book
    strategy: *random
    demand: 12
    marginal_utility: 180
    utility_slope: 10
