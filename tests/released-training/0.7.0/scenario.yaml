rounds: 168
round_length: hour
version: 1
description: A pivotal seller, for a neural network to find its market power
seed: 1
network:
  delay_ms: 1
  jitter_ms: 0.0
  loss: 0.0
  burst_length:
  duplication: 0.0
  bandwidth:
  retries: 0
  retry_ms: 2000
  links: []
  partitions: []
  metered: false
protocol:
  kind: sealed-bids
measure:
  last_rounds:
  statistic: mean
record: all
agents:
  - id: cheap
    kind: generator
    market: spot
    strategy:
      kind: truthful
    outages: []
    imbalance_price: 200.0
    node: system
    segments: 3
    capacity: 50.0
    marginal_cost: 30.0
    cost_slope: 0.0
    cost_steps: []
    availability: 1.0
    committable: false
    minimum: 0.0
    fixed_cost: 0.0
    start_cost: 0.0
    min_up: 0.0
    min_down: 0.0
    ramp:
    reserve_capacity:
    reserve_cost: 0.0
    deployment_cost:
  - id: dear
    kind: generator
    market: spot
    strategy:
      kind: truthful
    outages: []
    imbalance_price: 200.0
    node: system
    segments: 3
    capacity: 50.0
    marginal_cost: 40.0
    cost_slope: 0.0
    cost_steps: []
    availability: 1.0
    committable: false
    minimum: 0.0
    fixed_cost: 0.0
    start_cost: 0.0
    min_up: 0.0
    min_down: 0.0
    ramp:
    reserve_capacity:
    reserve_cost: 0.0
    deployment_cost:
  - id: seller
    kind: generator
    market: spot
    strategy:
      kind: trained
      learned: learned.json
    outages: []
    imbalance_price: 200.0
    node: system
    segments: 3
    capacity: 100.0
    marginal_cost: 20.0
    cost_slope: 0.0
    cost_steps: []
    availability: 1.0
    committable: false
    minimum: 0.0
    fixed_cost: 0.0
    start_cost: 0.0
    min_up: 0.0
    min_down: 0.0
    ramp:
    reserve_capacity:
    reserve_cost: 0.0
    deployment_cost:
  - id: spot
    kind: wholesale
    gate_closure_ms: 60000
    missing_bid: leave-out
    price_cap: 100.0
    price_floor:
    price_rule: highest
    settlement: marginal
  - id: town
    kind: consumer
    market: spot
    strategy:
      kind: truthful
    outages: []
    imbalance_price: 200.0
    node: system
    reserve_price: 2.0
    segments: 3
    responsive_share:
    demand: 160.0
    marginal_utility: 120.0
    utility_slope: 0.0
    firm_share: 0.0
    feeds_in: false
    deployment_price: 40.0
    max_share: 0.5
    seasons:
      - 56
      - 119
      - 210
      - 301
    reward: surplus
