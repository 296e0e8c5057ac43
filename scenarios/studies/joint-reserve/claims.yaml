title: Khorasani and Rajabi Mashhadi's joint market for energy and spinning reserve

experiments:
  load-3000: &load {study: joint-reserve, seeds: 4, quick: {seeds: 2}}
  load-1500: {<<: *load, set: {iso.demand: 1500}}
  load-2000: {<<: *load, set: {iso.demand: 2000}}
  load-2500: {<<: *load, set: {iso.demand: 2500}}
  load-3500: {<<: *load, set: {iso.demand: 3500}}
  outage: {<<: *load, study: joint-reserve-outage}

  # Each unit in turn picks at random from its menu, while its rivals learn as before.
  random-gen-1: {<<: *load, set: {gen-1.strategy: random}}
  random-gen-2: {<<: *load, set: {gen-2.strategy: random}}
  random-gen-3: {<<: *load, set: {gen-3.strategy: random}}
  random-gen-4: {<<: *load, set: {gen-4.strategy: random}}

# Energy must lie within 4% of the paper's figure, and reserve within 1.0.
claims:
  - claim: The energy price at 1,500 MW
    published: "20.58"
    check: {kind: mean, experiment: load-1500, metrics: [price.iso.energy], at_least: 19.7568, at_most: 21.4032}
  - claim: The reserve price at 1,500 MW
    published: "2.77"
    check: {kind: mean, experiment: load-1500, metrics: [price.iso.reserve], at_least: 1.77, at_most: 3.77}
  - claim: The energy price at 2,000 MW
    published: "21.79"
    check: {kind: mean, experiment: load-2000, metrics: [price.iso.energy], at_least: 20.9184, at_most: 22.6616}
  - claim: The reserve price at 2,000 MW
    published: "4.38"
    check: {kind: mean, experiment: load-2000, metrics: [price.iso.reserve], at_least: 3.38, at_most: 5.38}
  - claim: The energy price at 2,500 MW
    published: "24.00"
    check: {kind: mean, experiment: load-2500, metrics: [price.iso.energy], at_least: 23.04, at_most: 24.96}
  - claim: The reserve price at 2,500 MW
    published: "6.82"
    check: {kind: mean, experiment: load-2500, metrics: [price.iso.reserve], at_least: 5.82, at_most: 7.82}
  - claim: The energy price at 3,000 MW
    published: "24.70"
    check: {kind: mean, experiment: load-3000, metrics: [price.iso.energy], at_least: 23.712, at_most: 25.688}
  - claim: The reserve price at 3,000 MW
    published: "7.31"
    check: {kind: mean, experiment: load-3000, metrics: [price.iso.reserve], at_least: 6.31, at_most: 8.31}
  - claim: The energy price at 3,500 MW
    published: "28.49"
    check: {kind: mean, experiment: load-3500, metrics: [price.iso.energy], at_least: 27.3504, at_most: 29.6296}
  - claim: The reserve price at 3,500 MW
    published: "8.95"
    check: {kind: mean, experiment: load-3500, metrics: [price.iso.reserve], at_least: 7.95, at_most: 9.95}
  - claim: The energy price with unit 2 out
    published: "toward 30"
    check: {kind: mean, experiment: outage, metrics: [price.iso.energy], at_least: 28.8, at_most: 31.2}
  - claim: The reserve price with unit 2 out
    published: "toward 10"
    check: {kind: mean, experiment: outage, metrics: [price.iso.reserve], at_least: 9, at_most: 11}
  - claim: At 3,000 MW, gen-1 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-1, experiment: load-3000, over: random-gen-1, above: 0}
  - claim: At 3,000 MW, gen-2 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-2, experiment: load-3000, over: random-gen-2, above: 0}
  - claim: At 3,000 MW, gen-3 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-3, experiment: load-3000, over: random-gen-3, above: 0}
  - claim: At 3,000 MW, gen-4 earns more by learning than by random choice
    published: not in the paper
    check: {kind: gain, metric: payoff.gen-4, experiment: load-3000, over: random-gen-4, above: 0}
