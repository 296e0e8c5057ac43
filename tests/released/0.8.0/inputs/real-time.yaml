rounds: 3
round_length: day
period_minutes: 30
agents:
  - id: ahead
    kind: day-ahead-iso
    lines: &lines [{from: north, to: south, reactance: 0.1, limit: 150}]
    reserves: [{id: spinning, requirement: 20}]
  - {id: real-time-iso, kind: real-time-iso, market: ahead, lines: *lines}
  - {id: wind, kind: generator, node: north, capacity: 100, marginal_cost: 0, availability: 0.6, forecast_error: 0.3,
     market: ahead, real_time_market: real-time-iso}
  - {id: coal, kind: generator, node: north, capacity: 200, marginal_cost: 20, committable: true, minimum: 40, ramp: 60,
     start_cost: 900, market: ahead, real_time_market: real-time-iso}
  - {id: gas, kind: generator, node: south, capacity: 200, marginal_cost: 50, strategy: random,
     market: ahead, real_time_market: real-time-iso}
  - {id: battery, kind: storage, node: south, capacity: 20, energy: 80, value: 55, market: ahead, real_time_market: real-time-iso}
  - {id: town, kind: consumer, node: south, demand: 200, expected_demand: 190, marginal_utility: 500,
     market: ahead, real_time_market: real-time-iso}
