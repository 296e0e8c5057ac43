# The households and suppliers of local-dr, which are synthetic. Nobody learns, so that only the
# protocol and the network differ from run to run.
version: 1
description: 100 households under a choice of four protocols, on a network that you can degrade
rounds: 3
round_length: day
seed: 1
measure: {last_rounds: 2}  # a price signal needs a day behind it
protocol: sealed-bids  # or price-signal, iterative or gossip
network:
  loss: 0
  metered: true
  links:  # faults fall on the households' and the protocols' links, and not on wholesale trade
    - {from: wholesale, delay_ms: 1, jitter_ms: 0, loss: 0, duplication: 0, bandwidth: null, retries: 0}
agents:
  - id: wholesale
    kind: wholesale
  - id: suppliers
    kind: generator
    table: suppliers.csv
    market: wholesale
  - id: local
    kind: local-market
    market: wholesale
  - id: customers
    kind: customer
    count: 100
    dr_share: 1
    market: local
    strategy: {kind: three-block, beta1: 40, beta2: 20}
