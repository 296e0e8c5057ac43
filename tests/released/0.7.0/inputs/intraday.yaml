rounds: 2
period_minutes: 30
agents:
  - {id: auction, kind: exchange, price_cap: 100, links: [{from: n1, to: n2, limit: 60}]}
  - {id: intraday-market, kind: intraday-market, market: auction, price_cap: 100}
  - {id: balancing-tso, kind: balancing-tso, market: auction, up: [{price: 90}], down: [{price: 5}]}
  - {id: wind, kind: generator, market: auction, node: n1, capacity: 100, availability: 0.5, must_run: 1,
     marginal_cost: 0, forecast_error: 0.3,
     later_markets: {intraday-market: forecast-follower, balancing-tso: null}}
  - {id: plant, kind: generator, market: auction, node: n2, capacity: 300, marginal_cost: 30,
     later_markets: {intraday-market: random, balancing-tso: null}}
  - {id: town, kind: consumer, market: auction, node: n2, demand: 150, marginal_utility: 80,
     forecast_error: 0.1, later_markets: {intraday-market: zip, balancing-tso: null}}
