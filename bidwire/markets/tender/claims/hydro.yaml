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
  only-6: {<<: *tender, set: {producer-*.strategy: truthful, producer-6.strategy: *learner}}
  all-blind: {<<: *tender, set: {producer-*.strategy: &blind {kind: q-learning, exploration: 1}}}
  cheap-5: {<<: *tender, set: {producer-5.clusters.cluster-5.marginal_cost: 29}}
  # With twice the demand, the cheap rivals can no longer take producer 2's place.
  tight: &tight {<<: *tender, set: {tso.demand: 800, producer-*.strategy: truthful}}
  tight-2: {<<: *tight, set: {tso.demand: 800, producer-*.strategy: truthful, producer-2.strategy: *learner}}
  # The three that often win. Each in turn picks at random, while its rivals learn as before.
  random-1: {<<: *tender, set: {producer-1.strategy: random}}
  random-3: {<<: *tender, set: {producer-3.strategy: random}}
  random-4: {<<: *tender, set: {producer-4.strategy: random}}
  blind-1: {<<: *tender, set: {producer-1.strategy: *blind}}
  blind-3: {<<: *tender, set: {producer-3.strategy: *blind}}
  blind-4: {<<: *tender, set: {producer-4.strategy: *blind}}
  scarce: {<<: *tender, study: hydro-tender-scarce}
  scarce-truthful: {<<: *tender, study: hydro-tender-scarce, set: {producer-2.strategy: truthful}}
  scarce-random: {<<: *tender, study: hydro-tender-scarce, set: {producer-2.strategy: random}}
  scarce-blind: {<<: *tender, study: hydro-tender-scarce, set: {producer-2.strategy: *blind}}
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
  pool-random:
    <<: *tender
    study: hydro-portfolio
    set:
      producer-3.outages: [{plant: plant-3b}, {plant: plant-3e}, {plant: plant-3g}]
      producer-*.strategy: truthful
      producer-2.strategy: random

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
    control: {what: all choose at random, experiment: all-random}

  - claim: When all six learn, the TSO pays over 6% more than for marginal-cost bids
    published: it pays more
    check: {kind: gain, metric: payment.tso.reserve, percent: true, above: 6,
            experiment: all-learn, over: all-truthful}
    control: {what: all choose at random, experiment: all-random}
  - claim: It also pays more than for random characteristics
    published: not in the paper
    check: {kind: gain, metric: payment.tso.reserve, percent: true, above: 1,
            experiment: all-learn, over: all-random}
    control: {what: they never stop exploring, experiment: all-blind}
  - claim: The costliest award when all six learn
    published: about 37
    must_hold: false
    check: {kind: mean, experiment: all-learn, metrics: [price.tso.reserve], at_least: 35, at_most: 40}
    control: {what: all choose at random, experiment: all-random}
  - claim: Producer 5 is seldom accepted (its mean award, of 20 MW offered)
    published: seldom
    check: {kind: mean, experiment: all-learn, metrics: [quantity.tso.reserve.producer-5], at_most: 1}
    control: {what: its cost is 29 in place of 94, experiment: cheap-5}

  # Producer 5 has one cluster and so only one bid, which leaves it nothing to learn.
  - claim: Producer 1 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-1, at_most: 0,
            experiment: only-1, over: all-truthful}
    control: {what: its rivals learn too, experiment: all-learn}
  - claim: Producer 2 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-2, at_most: 0,
            experiment: only-2, over: all-truthful}
    control: {what: the TSO needs twice as much, experiment: tight-2, over: tight}
  - claim: Producer 3 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-3, at_most: 0,
            experiment: only-3, over: all-truthful}
    control: {what: its rivals learn too, experiment: all-learn}
  - claim: Producer 4 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-4, at_most: 0,
            experiment: only-4, over: all-truthful}
    control: {what: its rivals learn too, experiment: all-learn}
  - claim: Producer 6 gains nothing by learning alone (its margin a week)
    published: it stays at marginal cost
    must_hold: false
    check: {kind: gain, metric: payoff.producer-6, at_most: 0,
            experiment: only-6, over: all-truthful}
    control: {what: its rivals learn too, experiment: all-learn}

  - claim: In scarcity, producer 2's payments rise when it alone learns
    published: its return from bidding is up over 20%
    check: {kind: gain, metric: payment.tso.reserve.producer-2, percent: true, above: 20,
            experiment: scarce, over: scarce-truthful}
    control: {what: it chooses at random, experiment: scarce-random}
  - claim: Its margin is over 20% above that of random choice
    published: its return from bidding is up over 20%
    check: {kind: gain, metric: payoff.producer-2, percent: true, above: 20,
            experiment: scarce, over: scarce-random}
    control: {what: it never stops exploring, experiment: scarce-blind}
  - claim: Its profit rises with the pool included, on synthetic plants
    published: up over 10%
    must_hold: false
    check: {kind: gain, metric: payoff.producer-2, percent: true, above: 10,
            experiment: pool, over: pool-truthful}
    control: {what: it chooses at random, experiment: pool-random}

  - claim: When all learn, producer 1 earns more a week than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.producer-1, percent: true, above: 20,
            experiment: all-learn, over: random-1}
    control: {what: it never stops exploring, experiment: blind-1}
  - claim: When all learn, producer 3 earns more a week than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.producer-3, percent: true, above: 20,
            experiment: all-learn, over: random-3}
    control: {what: it never stops exploring, experiment: blind-3}
  - claim: When all learn, producer 4 earns more a week than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.producer-4, percent: true, above: 20,
            experiment: all-learn, over: random-4}
    control: {what: it never stops exploring, experiment: blind-4}
