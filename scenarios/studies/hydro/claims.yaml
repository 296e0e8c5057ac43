title: Abgottspon and Andersson, "Strategic bidding of ancillary services for a hydro power producer"

experiments:
  competitive: {study: hydro-tender-competitive}
  all-learn: &tender {study: hydro-tender, seeds: 5, quick: {seeds: 1}}
  all-random: {<<: *tender, set: {producer-*.strategy: random}}
  all-truthful: {<<: *tender, set: {producer-*.strategy: truthful}}
  only-1: {<<: *tender, set: {producer-*.strategy: truthful, producer-1.strategy: &learner {kind: q-learning, spread: 0.6}}}
  only-2: {<<: *tender, set: {producer-*.strategy: truthful, producer-2.strategy: *learner}}
  only-3: {<<: *tender, set: {producer-*.strategy: truthful, producer-3.strategy: *learner}}
  only-4: {<<: *tender, set: {producer-*.strategy: truthful, producer-4.strategy: *learner}}
  only-5: {<<: *tender, set: {producer-*.strategy: truthful, producer-5.strategy: *learner}}
  only-6: {<<: *tender, set: {producer-*.strategy: truthful, producer-6.strategy: *learner}}
  # The three that often win. Each in turn picks at random, while its rivals learn as before.
  random-1: {<<: *tender, set: {producer-1.strategy: random}}
  random-3: {<<: *tender, set: {producer-3.strategy: random}}
  random-4: {<<: *tender, set: {producer-4.strategy: random}}
  scarce: {<<: *tender, study: hydro-tender-scarce}
  scarce-truthful: {<<: *tender, study: hydro-tender-scarce, set: {producer-2.strategy: truthful}}
  scarce-random: {<<: *tender, study: hydro-tender-scarce, set: {producer-2.strategy: random}}
  pool-truthful:
    <<: *tender
    study: hydro-portfolio
    set:  # producer 3's cheapest plants, until at least 340 MW of reserve are out
      producer-3.outages: [{plant: plant-3b}, {plant: plant-3e}, {plant: plant-3g}]
      producer-*.strategy: truthful
  pool:
    <<: *tender
    study: hydro-portfolio
    set:
      producer-3.outages: [{plant: plant-3b}, {plant: plant-3e}, {plant: plant-3g}]
      producer-*.strategy: truthful
      producer-2.strategy: *learner

claims:
  - claim: Marginal-cost bids
    published: the costliest award is about 30
    check:
      kind: share
      experiment: competitive
      at_least: 1
      outcome:
        costliest award: {price.tso.reserve: 30}
        MW of producers 3 and 1: {quantity.tso.reserve.producer-3: 340, quantity.tso.reserve.producer-1: 60}
        cost an hour: {payment.tso.reserve: 11320}

  - claim: When all six learn, the TSO pays more than for marginal-cost bids
    published: it pays more
    check: {kind: gain, metric: payment.tso.reserve, percent: true, above: 0,
            experiment: all-learn, over: all-truthful}
  - claim: It also pays more than for random characteristics
    published: not in the paper
    check: {kind: gain, metric: payment.tso.reserve, percent: true, above: 0,
            experiment: all-learn, over: all-random}
  - claim: The costliest award when all six learn
    published: about 37
    must_hold: false
    check: {kind: mean, experiment: all-learn, metrics: [price.tso.reserve], at_least: 35, at_most: 40}
  - claim: Producer 5 is seldom accepted (its mean award, of 20 MW offered)
    published: seldom
    check: {kind: mean, experiment: all-learn, metrics: [quantity.tso.reserve.producer-5], at_most: 1}

  - claim: Producer 1 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-1, at_most: 0, experiment: only-1, over: all-truthful}
  - claim: Producer 2 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-2, at_most: 0, experiment: only-2, over: all-truthful}
  - claim: Producer 3 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-3, at_most: 0, experiment: only-3, over: all-truthful}
  - claim: Producer 4 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-4, at_most: 0, experiment: only-4, over: all-truthful}
  - claim: Producer 5 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-5, at_most: 0, experiment: only-5, over: all-truthful}
  - claim: Producer 6 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-6, at_most: 0, experiment: only-6, over: all-truthful}

  - claim: In scarcity, producer 2's payments rise when it alone learns
    published: its return from bidding is up over 20%
    check: {kind: gain, metric: payment.tso.reserve.producer-2, percent: true, above: 20,
            experiment: scarce, over: scarce-truthful}
  - claim: So does its margin
    published: its return from bidding is up over 20%
    check: {kind: gain, metric: payoff.producer-2, percent: true, above: 20,
            experiment: scarce, over: scarce-truthful}
  - claim: So does its profit with the pool included, on synthetic plants
    published: up over 10%
    must_hold: false
    check: {kind: gain, metric: payoff.producer-2, percent: true, above: 10,
            experiment: pool, over: pool-truthful}

  - claim: When all learn, producer 1 earns more a week than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.producer-1, above: 0, experiment: all-learn, over: random-1}
  - claim: When all learn, producer 3 earns more a week than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.producer-3, above: 0, experiment: all-learn, over: random-3}
  - claim: When all learn, producer 4 earns more a week than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.producer-4, above: 0, experiment: all-learn, over: random-4}
  - claim: In scarcity, producer 2 earns more a week than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.producer-2, above: 0, experiment: scarce, over: scarce-random}
