# Abgottspon and Andersson, "Strategic bidding of ancillary services for a hydro power producer".
# The clusters are the paper's Table II.
version: 1
description: All six learn how far to raise their prices
rounds: 4000
round_length: week
seed: 1
measure: {last_rounds: 2000, statistic: mean}
agents:
  - {id: tso, kind: tso, demand: 400, min_quantity: 20, quantity_step: 20}
  - id: producer-1
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-1.csv}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-2
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-2.csv}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-3
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-3.csv}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-4
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-4.csv}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-5
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-5.csv}
    strategy: {kind: q-learning, spread: 0.6}
  - id: producer-6
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-6.csv}
    strategy: {kind: q-learning, spread: 0.6}
