# The tables beside this file are synthetic. Copy real ones over them, and set `start`.
# Each number that is marked "fitted" was chosen on Germany's prices of 2019.
description: A national day-ahead market, in which each plant and store plans its own bids.
start: 2019-01-01T00:00+01:00
round_length: day
rounds: 7
record: totals  # `all` also keeps every bid and award
fuels:
  uranium: {price: {file: series.csv, column: uranium}}
  lignite: {price: {file: series.csv, column: lignite}, emissions: 0.406}
  coal: {price: {file: series.csv, column: coal}, emissions: 0.335}
  gas: {price: {file: series.csv, column: gas}, emissions: 0.201}
  oil: {price: {file: series.csv, column: oil}, emissions: 0.27}
co2_price: {file: series.csv, column: co2}
agents:
  - id: exchange
    kind: exchange
    price_floor: -500
    load_forecast:
      load: &load {file: series.csv, column: load}
      exports: &exports {file: series.csv, column: exports}
    renewables_forecast:
      wind_onshore: &onshore {file: series.csv, column: wind_onshore}
      wind_offshore: &offshore {file: series.csv, column: wind_offshore}
      solar: &solar {file: series.csv, column: solar}
      hydro: &hydro {file: series.csv, column: hydro}
      biomass: &biomass {file: series.csv, column: biomass}
      imports: &imports {file: series.csv, column: imports}

  - &plants
    table: plants.csv
    columns: {marginal_cost: variable_cost}
    where: {chp: "no"}
    unless: {fuel: [uranium, lignite]}
    kind: generator
    market: exchange
    committable: true
    forecast: residual-load
    availability: {file: availability.csv, default: 0.72}  # fitted
  - <<: *plants  # those that also supply heat
    where: {chp: "yes"}
    must_run: {file: heat.csv, column: heat, scale: 0.3, repeat: true}  # the scale is fitted
  - <<: *plants  # base load
    where: {fuel: [uranium, lignite]}
    unless: null
    must_run: 0.4  # fitted

  - table: stores.csv
    kind: storage
    market: exchange
    technology: pumped hydro
    forecast: residual-load
    value: 40  # fitted

  - &renewable
    id: wind-onshore
    kind: generator
    market: exchange
    technology: wind
    capacity: *onshore
    marginal_cost: 0
    subsidy: 10  # fitted
  - {<<: *renewable, id: wind-offshore, capacity: *offshore}
  - {<<: *renewable, id: solar, technology: solar, capacity: *solar}
  - {<<: *renewable, id: hydro, technology: hydro, capacity: *hydro}
  - {<<: *renewable, id: biomass, technology: biomass, capacity: *biomass}
  - {<<: *renewable, id: imports, technology: imports, capacity: *imports, subsidy: 0, must_run: 1}

  - &buyer {id: load, kind: consumer, market: exchange, demand: *load, marginal_utility: 3000}
  - {<<: *buyer, id: exports, demand: *exports, marginal_utility: 150}  # assumed
