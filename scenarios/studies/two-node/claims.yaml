title: Tellidou and Bakirtzis, "Demand Response in Electricity Markets"

experiments:
  competitive: {study: two-node-competitive}
  duopoly: {study: two-node-duopoly, seeds: 100, quick: {seeds: 20}}
  demand-bidding: {study: two-node-demand-bidding, seeds: 100, quick: {seeds: 20}}

  # Random bids raise prices too, so each learner is also set against random choice from its
  # own menu, while its rivals learn as before. A median would hide random choice's bad rounds.
  duopoly-means: &duopoly
    study: two-node-duopoly
    seeds: 5
    quick: {seeds: 2}
    set: {measure.statistic: mean}
  duopoly-random-gen-1:
    <<: *duopoly
    set: {measure.statistic: mean, gen-1.strategy.kind: random}
  duopoly-random-gen-2:
    <<: *duopoly
    set: {measure.statistic: mean, gen-2.strategy.kind: random}
  demand-bidding-means: &demand-bidding
    study: two-node-demand-bidding
    seeds: 5
    quick: {seeds: 2}
    set: {measure.statistic: mean}
  demand-bidding-random-gen-1:
    <<: *demand-bidding
    set: {measure.statistic: mean, gen-1.strategy.kind: random}
  demand-bidding-random-gen-2:
    <<: *demand-bidding
    set: {measure.statistic: mean, gen-2.strategy.kind: random}
  demand-bidding-random-con-1:
    <<: *demand-bidding
    set: {measure.statistic: mean, con-1.strategy.kind: random}
  demand-bidding-random-con-2:
    <<: *demand-bidding
    set: {measure.statistic: mean, con-2.strategy.kind: random}

claims:
  - claim: Competitive bids give Table II
    published: prices 15, 30; dispatch 200, 100
    check:
      kind: share
      experiment: competitive
      at_least: 1
      outcome:
        prices: {price.iso.energy.n1: 15, price.iso.energy.n2: 30}
        dispatch: {quantity.iso.energy.gen-1: 200, quantity.iso.energy.gen-2: 100}

  - claim: The duopoly learns Table IV
    published: prices 40, 40; dispatch 200, 100; profits 5,000, 1,000
    check:
      kind: share
      experiment: duopoly
      at_least: 0.95
      outcome:
        prices: {price.iso.energy.n1: 40, price.iso.energy.n2: 40}
        dispatch: {quantity.iso.energy.gen-1: 200, quantity.iso.energy.gen-2: 100}
        profits: {payoff.gen-1: 5000, payoff.gen-2: 1000}

  - claim: Demand bidding lowers prices
    published: from 40 to 30
    check:
      kind: mean
      experiment: demand-bidding
      at_most: 35
      metrics: [price.iso.energy.n1, price.iso.energy.n2]

  - claim: Demand bidding can end in Tables VII and VIII
    published: prices 30, 30; dispatch 200, 0; loads 100, 100
    check:
      kind: share
      experiment: demand-bidding
      at_least: 0.1
      outcome:
        prices: {price.iso.energy.n1: 30, price.iso.energy.n2: 30}
        dispatch: {quantity.iso.energy.gen-1: 200, quantity.iso.energy.gen-2: 0}
        loads: {quantity.iso.energy.con-1: 100, quantity.iso.energy.con-2: 100}

  - claim: In the duopoly, gen-1 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-1, above: 0,
            experiment: duopoly-means, over: duopoly-random-gen-1}

  - claim: In the duopoly, gen-2 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-2, above: 0,
            experiment: duopoly-means, over: duopoly-random-gen-2}

  - claim: Under demand bidding, gen-1 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-1, above: 0,
            experiment: demand-bidding-means, over: demand-bidding-random-gen-1}

  - claim: Under demand bidding, gen-2 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-2, above: 0,
            experiment: demand-bidding-means, over: demand-bidding-random-gen-2}

  - claim: Under demand bidding, con-1 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.con-1, above: 0,
            experiment: demand-bidding-means, over: demand-bidding-random-con-1}

  - claim: Under demand bidding, con-2 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.con-2, above: 0,
            experiment: demand-bidding-means, over: demand-bidding-random-con-2}
