# The IEEE Reliability Test System, in the week of its peak. tabulate.py credits the sources.
# The line 14-16 is derated. The wind, the stores and the households are synthetic.
version: 1
description: Reserve, wholesale, redispatch and local markets on one grid, for a week
rounds: 7
round_length: day
seed: 1
measure: {last_rounds: 7}
agents:
  - {id: tso, kind: tso, demand: 200, min_quantity: 5, quantity_step: 5, tender_rounds: 7, own_actor: true}
  - {id: wholesale, kind: wholesale, opens_ms: 120000, own_actor: true}
  - {id: iso, kind: redispatch-iso, market: wholesale, lines: {file: lines.csv}, own_actor: true}
  - {id: local-9, kind: local-market, market: wholesale, node: 9, own_actor: true}
  - {id: local-10, kind: local-market, market: wholesale, node: 10, own_actor: true}
  - {id: local-13, kind: local-market, market: wholesale, node: 13, own_actor: true}

  - {id: thermal, kind: generator, table: thermal.csv, market: wholesale, redispatch_market: iso}
  - id: oil  # the dearest units north of the derated line
    kind: generator
    count: 5
    node: 15
    capacity: 12
    marginal_cost: 56.564
    cost_slope: 0.656824
    market: wholesale
    redispatch_market: iso
  - id: wind
    kind: generator
    node: 17
    capacity: 400
    marginal_cost: 0
    availability: {file: week.csv, column: wind, repeat: true}
    market: wholesale
    redispatch_market: iso
  - id: hydro
    kind: storage
    table: hydro.csv
    node: 22
    capacity: 150
    charge_capacity: 0
    market: wholesale
    redispatch_market: iso
    reserve_market: tso
    reserve_offer: 30
    reserve_price: 2
  - id: battery
    kind: storage
    node: 6
    capacity: 100
    energy: 400
    value: 32
    value_spread: 0.4
    market: wholesale
    redispatch_market: iso

  - {id: loads, kind: consumer, table: loads.csv, market: wholesale, marginal_utility: 3000}
  - &homes
    id: homes-9
    kind: customer
    count: 30
    households: 4500  # each agent stands for this many, which gives the bus about its RTS peak
    seed: 1
    dr_share: 0.5
    market: local-9
    strategy: {kind: q-learning, learning_rate: 0.65, exploration: 0.1, learning_rounds: 0}
  - {<<: *homes, id: homes-10, households: 5000, market: local-10}
  - {<<: *homes, id: homes-13, households: 6800, market: local-13}
