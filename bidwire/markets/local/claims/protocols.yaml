title: Four protocols for the households of local-dr. These claims are our own.

experiments:
  sealed: &run {study: protocols, seeds: 3, quick: {seeds: 1}}
  lossy: {<<: *run, set: {network.loss: 0.2}}
  retried: {<<: *run, set: {network.loss: 0.2, network.retries: 3}}
  signal: {<<: *run, set: {protocol: price-signal}}
  iterative: {<<: *run, set: {protocol: iterative}}
  gossip: {<<: *run, set: {protocol: gossip}}
  retried-late: {<<: *run, set: {network.loss: 0.2, network.retries: 3, network.retry_ms: 60000}}
  unheard: {<<: *run, set: {protocol: price-signal, network.loss: 1}}
  iterative-once: {<<: *run, set: {protocol: {kind: iterative, iterations: 1}}}
  gossip-once: {<<: *run, set: {protocol: {kind: gossip, iterations: 1}}}
  none: {<<: *run, study: local-dr-none, rounds: 1}
  planner: {<<: *run, study: local-dr-planner, rounds: 1, set: {customers.dr_share: 1}}

claims:
  - claim: Iterative discovery's social cost is within 1% of the planner's
    published: not in the paper
    check: {kind: gain, metric: response.social_cost, percent: true, at_least: -0.0001, at_most: 1,
            experiment: iterative, over: planner}
    control: {what: it stops after one iteration, experiment: iterative-once}
  # Households come within 1% with no news at all, since each first flattens its own load.
  - claim: Gossip's is within 0.001% of it
    published: not in the paper
    check: {kind: gain, metric: response.social_cost, percent: true, at_least: -0.0001, at_most: 0.001,
            experiment: gossip, over: planner}
    control: {what: it stops after one iteration, experiment: gossip-once}
  - claim: A one-way signal makes a peak above that of no response at all
    published: simultaneous reactions cause avalanches
    check: {kind: gain, metric: response.peak, percent: true, above: 1, experiment: signal, over: none}
    control: {what: nobody hears the signal, experiment: unheard}
  - claim: At 20% loss, retries win back more of sealed bids' social cost than they leave
    published: not in the paper
    check: {kind: gain, metric: response.social_cost, above: 0, experiment: lossy, over: retried,
            less: [retried, sealed]}
    control: {what: the retries come after the gate has closed, experiment: lossy, over: retried-late,
              less: [retried-late, sealed]}
