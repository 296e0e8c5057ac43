# Abgottspon and Andersson, "Strategic bidding of ancillary services for a hydro power producer".
# The clusters are the paper's Table II.
version: 1
description: Six hydro producers bid their marginal costs in a weekly reserve tender
rounds: 1
round_length: week
seed: 1
agents:
  - {id: tso, kind: tso, demand: 400, min_quantity: 20, quantity_step: 20}
  - id: producer-1
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-1.csv}
    strategy: truthful
  - id: producer-2
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-2.csv}
    strategy: truthful
  - id: producer-3
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-3.csv}
    strategy: truthful
  - id: producer-4
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-4.csv}
    strategy: truthful
  - id: producer-5
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-5.csv}
    strategy: truthful
  - id: producer-6
    kind: hydro-producer
    market: tso
    clusters: {file: clusters-6.csv}
    strategy: truthful
