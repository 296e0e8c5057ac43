# All inputs are synthetic. The series are the truth, and each trader sees only its own forecast.
description: A day-ahead auction, then continuous trading on better forecasts, then imbalance
rounds: 5
round_length: day
network:
  delay_ms: 20
  links:
    - {from: fast, to: intraday, delay_ms: 2}
agents:
  - {id: day-ahead, kind: exchange, price_cap: 500, links: [{from: north, to: south, limit: 300}]}
  - {id: intraday, kind: intraday-market, market: day-ahead, price_cap: 500}
  - id: tso
    kind: balancing-tso
    market: day-ahead
    up: [{quantity: 20, price: 100}, {quantity: 40, price: 140}, {price: 200}]
    down: [{quantity: 20, price: 20}, {quantity: 40, price: 0}, {price: -30}]

  - &renewable
    id: wind
    count: 3
    kind: generator
    technology: wind
    market: day-ahead
    later_markets: {intraday: forecast-follower, tso: null}
    node: north
    capacity: 110
    marginal_cost: 0
    must_run: 1
    availability: {file: day.csv, column: wind, repeat: true}
    forecast_error: 0.2
  - <<: *renewable
    id: sun
    count: 2
    technology: sun
    node: south
    capacity: 100
    availability: {file: day.csv, column: sun, repeat: true}
    forecast_error: 0.15
  - id: town
    count: 2
    kind: consumer
    market: day-ahead
    later_markets: {intraday: forecast-follower, tso: null}
    node: south
    demand: {file: day.csv, column: load, repeat: true}
    marginal_utility: 500
    firm_share: 1
    forecast_error: 0.03

  - &plant
    id: coal
    kind: generator
    technology: coal
    market: day-ahead
    later_markets: {intraday: {kind: flexible, margin: 10}, tso: null}
    node: north
    capacity: 200
    marginal_cost: 30
    cost_slope: 0.15
    segments: 10
  - {<<: *plant, id: gas, technology: gas, node: south, capacity: 500, marginal_cost: 35, cost_slope: 0.1}
  - id: battery
    kind: storage
    market: day-ahead
    later_markets: {intraday: {kind: flexible, margin: 10}, tso: null}
    node: south
    capacity: 20
    energy: 80
    value: 55
    value_spread: 0.3
  - id: dealer
    kind: generator
    market: intraday
    strategy: {kind: market-maker, spread: 24, size: 2, open_position: 6, reacts: true}
    later_markets: {tso: null}
    node: south
    capacity: 0
    marginal_cost: 0

  # Two equal plants that watch the feed. They earn little day-ahead, and only their delay differs.
  - &twin
    id: fast
    kind: generator
    technology: gas
    market: day-ahead
    later_markets: {intraday: {kind: flexible, margin: 30, reacts: true}, tso: null}
    node: south
    capacity: 40
    marginal_cost: 50
    cost_slope: 0.25
    segments: 8
  - {<<: *twin, id: slow}
