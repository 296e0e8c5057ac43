title: Khorasani and Rajabi Mashhadi's joint market for energy and spinning reserve

experiments:
  load-1500: &load {study: joint-reserve, seeds: 4, quick: {seeds: 2}, set: {iso.demand: 1500}}
  # The smallest unit's gain varies much from seed to seed, so its runs are never cut short.
  load-3000: {study: joint-reserve, seeds: 4}
  load-2000: {<<: *load, set: {iso.demand: 2000}}
  load-2500: {<<: *load, set: {iso.demand: 2500}}
  load-3500: {<<: *load, set: {iso.demand: 3500}}
  outage: {<<: *load, study: joint-reserve-outage, set: {}}

  # Random bidders have nothing to learn, so these runs are the measured rounds alone.
  random-1500: {<<: *load, rounds: 2000, set: {iso.demand: 1500, gen-*.strategy: random}}
  random-2000: {<<: *load, rounds: 2000, set: {iso.demand: 2000, gen-*.strategy: random}}
  random-2500: {<<: *load, rounds: 2000, set: {iso.demand: 2500, gen-*.strategy: random}}
  random-3000: {<<: *load, rounds: 2000, set: {iso.demand: 3000, gen-*.strategy: random}}
  random-3500: {<<: *load, rounds: 2000, set: {iso.demand: 3500, gen-*.strategy: random}}
  truthful-2000: {study: joint-reserve, rounds: 1, set: {iso.demand: 2000, gen-*.strategy: truthful}}
  truthful-2500: {study: joint-reserve, rounds: 1, set: {iso.demand: 2500, gen-*.strategy: truthful}}
  truthful-3000: {study: joint-reserve, rounds: 1, set: {iso.demand: 3000, gen-*.strategy: truthful}}
  truthful-3500: {study: joint-reserve, rounds: 1, set: {iso.demand: 3500, gen-*.strategy: truthful}}

  # Each unit in turn picks at random from its menu, while its rivals learn as before.
  random-gen-1: {<<: *load, set: {gen-1.strategy: random}}
  random-gen-2: {<<: *load, set: {gen-2.strategy: random}}
  random-gen-3: {<<: *load, set: {gen-3.strategy: random}}
  random-gen-4: {<<: *load, quick: null, set: {gen-4.strategy: random}}
  blind-gen-1: {<<: *load, set: {gen-1.strategy.learning_exploration: 1, gen-1.strategy.exploration: 1}}
  blind-gen-2: {<<: *load, set: {gen-2.strategy.learning_exploration: 1, gen-2.strategy.exploration: 1}}
  blind-gen-3: {<<: *load, set: {gen-3.strategy.learning_exploration: 1, gen-3.strategy.exploration: 1}}
  blind-gen-4: {<<: *load, quick: null, set: {gen-4.strategy.learning_exploration: 1, gen-4.strategy.exploration: 1}}

# Energy must lie within 4% of the paper's figure, and reserve within 1.0. Where random bids
# come as close, a claim says so, and is told apart only from bids at cost.
claims:
  - claim: The energy price at 1,500 MW
    published: "20.58"
    check: {kind: mean, experiment: load-1500, metrics: [price.iso.energy], at_least: 19.7568, at_most: 21.4032}
    control: {what: all bid at random, experiment: random-1500}
  - claim: The reserve price at 1,500 MW
    published: "2.77"
    check: {kind: mean, experiment: load-1500, metrics: [price.iso.reserve], at_least: 1.77, at_most: 3.77}
    control: {what: all bid at random, experiment: random-1500}
  - claim: The energy price at 2,000 MW
    published: "21.79"
    check: {kind: mean, experiment: load-2000, metrics: [price.iso.energy], at_least: 20.9184, at_most: 22.6616}
    control: {what: all bid at random, experiment: random-2000}
  - claim: Bids above cost, learned or random, give the reserve price at 2,000 MW
    published: "4.38"
    check: {kind: mean, experiment: load-2000, metrics: [price.iso.reserve], at_least: 3.38, at_most: 5.38}
    control: {what: all bid their costs, experiment: truthful-2000}
  - claim: The energy price at 2,500 MW
    published: "24.00"
    check: {kind: mean, experiment: load-2500, metrics: [price.iso.energy], at_least: 23.04, at_most: 24.96}
    control: {what: all bid at random, experiment: random-2500}
  - claim: Bids above cost, learned or random, give the reserve price at 2,500 MW
    published: "6.82"
    check: {kind: mean, experiment: load-2500, metrics: [price.iso.reserve], at_least: 5.82, at_most: 7.82}
    control: {what: all bid their costs, experiment: truthful-2500}
  - claim: The energy price at 3,000 MW
    published: "24.70"
    check: {kind: mean, experiment: load-3000, metrics: [price.iso.energy], at_least: 23.712, at_most: 25.688}
    control: {what: all bid at random, experiment: random-3000}
  - claim: Bids above cost, learned or random, give the reserve price at 3,000 MW
    published: "7.31"
    check: {kind: mean, experiment: load-3000, metrics: [price.iso.reserve], at_least: 6.31, at_most: 8.31}
    control: {what: all bid their costs, experiment: truthful-3000}
  - claim: Bids above cost, learned or random, give the energy price at 3,500 MW
    published: "28.49"
    check: {kind: mean, experiment: load-3500, metrics: [price.iso.energy], at_least: 27.3504, at_most: 29.6296}
    control: {what: all bid their costs, experiment: truthful-3500}
  - claim: Bids above cost, learned or random, give the reserve price at 3,500 MW
    published: "8.95"
    check: {kind: mean, experiment: load-3500, metrics: [price.iso.reserve], at_least: 7.95, at_most: 9.95}
    control: {what: all bid their costs, experiment: truthful-3500}
  - claim: The energy price with unit 2 out
    published: "toward 30"
    check: {kind: mean, experiment: outage, metrics: [price.iso.energy], at_least: 28.8, at_most: 31.2}
    control: {what: unit 2 is in service, experiment: load-3000}
  - claim: The reserve price with unit 2 out
    published: "toward 10"
    check: {kind: mean, experiment: outage, metrics: [price.iso.reserve], at_least: 9, at_most: 11}
    control: {what: unit 2 is in service, experiment: load-3000}
  - claim: At 3,000 MW, gen-1 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-1, percent: true, above: 20,
            experiment: load-3000, over: random-gen-1}
    control: {what: it never stops exploring, experiment: blind-gen-1}
  - claim: At 3,000 MW, gen-2 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-2, percent: true, above: 20,
            experiment: load-3000, over: random-gen-2}
    control: {what: it never stops exploring, experiment: blind-gen-2}
  - claim: At 3,000 MW, gen-3 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-3, percent: true, above: 20,
            experiment: load-3000, over: random-gen-3}
    control: {what: it never stops exploring, experiment: blind-gen-3}
  - claim: At 3,000 MW, gen-4 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-4, percent: true, above: 20,
            experiment: load-3000, over: random-gen-4}
    control: {what: it never stops exploring, experiment: blind-gen-4}
