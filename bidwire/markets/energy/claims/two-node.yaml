title: Tellidou and Bakirtzis, "Demand Response in Electricity Markets"

experiments:
  competitive: {study: two-node-competitive}
  duopoly: {study: two-node-duopoly, seeds: 100, quick: {seeds: 20}}
  demand-bidding: {study: two-node-demand-bidding, seeds: 100, quick: {seeds: 20}}
  duopoly-random: {study: two-node-duopoly, seeds: 20, quick: {seeds: 4}, set: {gen-*.strategy.kind: random}}
  all-random:
    study: two-node-demand-bidding
    seeds: 20
    quick: {seeds: 4}
    set: {gen-*.strategy.kind: random, con-*.strategy.kind: random}

  # Random bids raise prices too, so each learner is also set against random choice from its
  # own menu, while its rivals learn as before. A median would hide random choice's bad rounds.
  # A blind learner never cools, so its values count for nothing.
  duopoly-means: &duopoly {study: two-node-duopoly, seeds: 5, quick: {seeds: 2}, set: &mean {measure.statistic: mean}}
  bidding-means: &bidding {study: two-node-demand-bidding, seeds: 20, quick: {seeds: 4}, set: *mean}
  duopoly-random-gen-1: {<<: *duopoly, set: {<<: *mean, gen-1.strategy.kind: random}}
  duopoly-blind-gen-1: {<<: *duopoly, set: {<<: *mean, gen-1.strategy.cooling: 1, gen-1.strategy.temperature: 1e12}}
  duopoly-random-gen-2: {<<: *duopoly, set: {<<: *mean, gen-2.strategy.kind: random}}
  duopoly-blind-gen-2: {<<: *duopoly, set: {<<: *mean, gen-2.strategy.cooling: 1, gen-2.strategy.temperature: 1e12}}
  bidding-random-gen-1: {<<: *bidding, set: {<<: *mean, gen-1.strategy.kind: random}}
  bidding-blind-gen-1: {<<: *bidding, set: {<<: *mean, gen-1.strategy.cooling: 1, gen-1.strategy.temperature: 1e12}}
  bidding-random-gen-2: {<<: *bidding, set: {<<: *mean, gen-2.strategy.kind: random}}
  bidding-blind-gen-2: {<<: *bidding, set: {<<: *mean, gen-2.strategy.cooling: 1, gen-2.strategy.temperature: 1e12}}
  bidding-random-con-1: {<<: *bidding, set: {<<: *mean, con-1.strategy.kind: random}}
  bidding-blind-con-1: {<<: *bidding, set: {<<: *mean, con-1.strategy.cooling: 1, con-1.strategy.temperature: 1e12}}
  bidding-random-con-2: {<<: *bidding, set: {<<: *mean, con-2.strategy.kind: random}}
  bidding-blind-con-2: {<<: *bidding, set: {<<: *mean, con-2.strategy.cooling: 1, con-2.strategy.temperature: 1e12}}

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
    control: {what: the generators bid at random, experiment: duopoly-random}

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
    control: {what: the generators bid at random, experiment: duopoly-random}

  - claim: Demand bidding lowers prices
    published: from 40 to 30
    check:
      kind: mean
      experiment: demand-bidding
      at_most: 35
      metrics: [price.iso.energy.n1, price.iso.energy.n2]
    control: {what: the consumers bid truthfully, experiment: duopoly}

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
    control: {what: all bid at random, experiment: all-random}

  # A gain must exceed 150 € a round, so that a blind learner seldom passes by luck.
  - claim: In the duopoly, gen-1 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-1, above: 150,
            experiment: duopoly-means, over: duopoly-random-gen-1}
    control: {what: it never stops exploring, experiment: duopoly-blind-gen-1}
  - claim: In the duopoly, gen-2 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-2, above: 150,
            experiment: duopoly-means, over: duopoly-random-gen-2}
    control: {what: it never stops exploring, experiment: duopoly-blind-gen-2}
  - claim: Under demand bidding, gen-1 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-1, above: 150,
            experiment: bidding-means, over: bidding-random-gen-1}
    control: {what: it never stops exploring, experiment: bidding-blind-gen-1}
  - claim: Under demand bidding, gen-2 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-2, above: 150,
            experiment: bidding-means, over: bidding-random-gen-2}
    control: {what: it never stops exploring, experiment: bidding-blind-gen-2}
  - claim: Under demand bidding, con-1 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.con-1, above: 150,
            experiment: bidding-means, over: bidding-random-con-1}
    control: {what: it never stops exploring, experiment: bidding-blind-con-1}
  - claim: Under demand bidding, con-2 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.con-2, above: 150,
            experiment: bidding-means, over: bidding-random-con-2}
    control: {what: it never stops exploring, experiment: bidding-blind-con-2}
