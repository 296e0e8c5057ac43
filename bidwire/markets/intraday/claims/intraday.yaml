title: >-
  Continuous trading, after Gode and Sunder (1993) and Budish, Cramton and Shim (2015).
  The inputs and the bounds are our own.

experiments:
  constrained: &laboratory {study: intraday-laboratory, seeds: 8, quick: {seeds: 2, rounds: 3}}
  unconstrained: {<<: *laboratory, set: {seller.strategy.constrained: false, buyer.strategy.constrained: false}}
  optimum: {<<: *laboratory, set: {book.kind: wholesale, seller.strategy: truthful, buyer.strategy: truthful}}

  continuous: &day {study: intraday, seeds: 8, rounds: 2, quick: {seeds: 3, rounds: 1}}
  closed: {<<: *day, set: {intraday.opens_minutes: 30}}
  early-gate: {<<: *day, set: {intraday.gate_minutes: 120}}
  stale:
    <<: *day
    set: &stale
      wind.forecast_error.update_minutes: 10000
      sun.forecast_error.update_minutes: 10000
      town.forecast_error.update_minutes: 10000
  stale-closed: {<<: *day, set: {<<: *stale, intraday.opens_minutes: 30}}
  stale-early-gate: {<<: *day, set: {<<: *stale, intraday.gate_minutes: 120}}
  equal-delay: {<<: *day, set: {network.links: []}}
  batches: {<<: *day, set: {intraday.batch_ms: 1000}}
  short-batches: {<<: *day, set: {intraday.batch_ms: 5}}

claims:
  - claim: Zero-intelligence traders with a budget constraint lose under 3% of the greatest surplus
    published: the constraint is enough to raise allocative efficiency close to 100 percent
    check: {kind: gain, metric: payoff, percent: true, at_least: -3, at_most: 0.0001,
            experiment: constrained, over: optimum}
    control: {what: they have no constraint, experiment: unconstrained}

  - claim: Intraday trading lowers the balancing energy
    published: our own claim
    check: {kind: gain, metric: balancing.energy, percent: true, below: -20, experiment: continuous, over: closed}
    control: &unimproved {what: the forecasts never improve, experiment: stale, over: stale-closed}
  - claim: It lowers the system's cost
    published: our own claim
    check: {kind: gain, metric: system.cost, percent: true, below: -1, experiment: continuous, over: closed}
    control: *unimproved
  - claim: A gate at 30 minutes before delivery leaves less balancing energy than one at two hours
    published: our own claim
    check: {kind: gain, metric: balancing.energy, percent: true, below: -10, experiment: continuous, over: early-gate}
    control: &no-news {what: the forecasts never improve, experiment: stale, over: stale-early-gate}
  - claim: That later gate also lowers the system's cost
    published: our own claim
    check: {kind: gain, metric: system.cost, percent: true, below: -0.1, experiment: continuous, over: early-gate}
    control: *no-news

  - claim: Of two equal plants, the one with less delay earns over 20% more in the continuous book
    published: continuous trading rewards speed, even on public news
    check: {kind: gain, metric: payoff.fast, over_metric: payoff.slow, percent: true, above: 20,
            experiment: continuous, over: continuous}
    control: {what: their delays are equal, experiment: equal-delay, over: equal-delay}
  - claim: An auction every second removes most of that gain
    published: frequent batch auctions turn competition on speed into competition on price
    check: {kind: gain, metric: payoff.fast, over_metric: payoff.slow, above: -50, below: 50,
            experiment: batches, over: batches, percent_of: [continuous, continuous]}
    control: {what: a batch is shorter than the difference in delay, experiment: short-batches, over: short-batches}
