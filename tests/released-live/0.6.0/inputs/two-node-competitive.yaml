# Tellidou and Bakirtzis, "Demand Response in Electricity Markets", case A (Table II).
version: 1
description: Two generators bid their costs across a congested line
rounds: 1
seed: 1
agents:
  - id: iso
    kind: nodal-iso
    price_cap: 40
    lines:
      - {from: n1, to: n2, reactance: 0.1, limit: 100}
  - id: gen-1
    kind: generator
    market: iso
    node: n1
    capacity: 300
    marginal_cost: 15
    strategy: truthful
  - id: gen-2
    kind: generator
    market: iso
    node: n2
    capacity: 300
    marginal_cost: 30
    strategy: truthful
  - id: con-1
    kind: consumer
    market: iso
    node: n1
    demand: 100
    marginal_utility: 40
    strategy: truthful
  - id: con-2
    kind: consumer
    market: iso
    node: n2
    demand: 200
    marginal_utility: 40
    strategy: truthful
