rounds: 40
round_length: week
agents:
  - {id: tso, kind: tso, demand: 200, min_quantity: 20, quantity_step: 20}
  - {id: hydro-producer, kind: hydro-producer, market: tso, clusters: {file: ../studies/hydro/clusters-1.csv}}
  - {id: rival, kind: hydro-producer, market: tso, clusters: {file: ../studies/hydro/clusters-2.csv}, strategy: random}
