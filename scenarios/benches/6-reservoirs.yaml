rounds: 10
round_length: week
agents:
  - {id: tso, kind: tso, demand: 100, min_quantity: 20, quantity_step: 20}
  - {id: hydro-portfolio, kind: hydro-portfolio, market: tso, plants: {file: ../studies/hydro/plants-6.csv},
     inflows: {file: ../studies/hydro/inflows.csv}, forward_curve: {file: ../studies/hydro/forward.csv, column: price}}
