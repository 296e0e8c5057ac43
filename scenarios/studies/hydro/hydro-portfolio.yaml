# Abgottspon and Andersson, "Strategic bidding of ancillary services for a hydro power producer".
# The plants, inflows and prices are synthetic: synthesise.py makes them.
version: 1
description: The whole chain from reservoirs to bids, on synthetic plants
rounds: 4000
round_length: week
seed: 1
measure: {last_rounds: 2000, statistic: mean}
agents:
  - {id: tso, kind: tso, demand: 400, min_quantity: 20, quantity_step: 20}
  - id: producer-1
    kind: hydro-portfolio
    market: tso
    plants: {file: plants-1.csv}
    inflows: {file: inflows.csv}
    forward_curve: {file: forward.csv, column: price}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-2
    kind: hydro-portfolio
    market: tso
    plants: {file: plants-2.csv}
    inflows: {file: inflows.csv}
    forward_curve: {file: forward.csv, column: price}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-3
    kind: hydro-portfolio
    market: tso
    plants: {file: plants-3.csv}
    inflows: {file: inflows.csv}
    forward_curve: {file: forward.csv, column: price}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-4
    kind: hydro-portfolio
    market: tso
    plants: {file: plants-4.csv}
    inflows: {file: inflows.csv}
    forward_curve: {file: forward.csv, column: price}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-5
    kind: hydro-portfolio
    market: tso
    plants: {file: plants-5.csv}
    inflows: {file: inflows.csv}
    forward_curve: {file: forward.csv, column: price}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-6
    kind: hydro-portfolio
    market: tso
    plants: {file: plants-6.csv}
    inflows: {file: inflows.csv}
    forward_curve: {file: forward.csv, column: price}
    strategy: {kind: q-learning, spread: 0.6}
