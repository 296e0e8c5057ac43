# Khorasani and Rajabi Mashhadi's joint market for energy and spinning reserve, with Table 1's units.
version: 1
description: Four units learn to offer energy and spinning reserve, pay-as-bid
rounds: 12000
seed: 1
measure: {last_rounds: 2000, statistic: mean}
agents:
  - id: iso
    kind: joint-iso
    demand: 3000
    reserve_share: 0.1
    price_cap: 30
    reserve_price_cap: 10
    last_resort: [external]
  - id: gen-1
    kind: reserve-generator
    market: iso
    capacity: 1000
    marginal_cost: 16
    cost_slope: 0.000960
    reserve_capacity: 100
    strategy: &learner
      kind: q-learning
      lowest_price: 15
      discount: 0.1
      learning_rounds: 10000
      learning_exploration: 0.3  # calibrated: the paper does not give its learning stage
      learning_rate: 0.1
      exploration: 0.05
  - id: gen-2
    kind: reserve-generator
    market: iso
    capacity: 1500
    marginal_cost: 18
    cost_slope: 0.000400
    reserve_capacity: 150
    strategy: *learner
  - id: gen-3
    kind: reserve-generator
    market: iso
    capacity: 800
    marginal_cost: 19
    cost_slope: 0.000422
    reserve_capacity: 80
    strategy: *learner
  - id: gen-4
    kind: reserve-generator
    market: iso
    capacity: 1200
    marginal_cost: 23
    cost_slope: 0.000826
    reserve_capacity: 120
    strategy: *learner
  - id: external
    kind: reserve-generator
    market: iso
    capacity: 100000
    marginal_cost: 30
    reserve_capacity: 10000
    reserve_cost: 10
