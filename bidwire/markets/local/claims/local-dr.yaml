title: Shafie-Khah, Talari, Wang and Catalão, "Decentralised demand response market model based on reinforcement learning"

experiments:
  # Without learning, every day is alike. Equal seeds give equal households.
  none: &day {study: local-dr-none, rounds: 1, seeds: 5, quick: {seeds: 1}}
  learn-15: {<<: *day, study: local-dr, rounds: 300, set: {customers.dr_share: 0.15, record: totals}}
  early-15: {<<: *day, study: local-dr, rounds: 30, set: {customers.dr_share: 0.15, record: totals}}
  random-15: {<<: *day, study: local-dr, rounds: 30, set: &random-15 {customers.dr_share: 0.15, record: totals, customers.strategy: random}}
  random-later-15: {<<: *day, study: local-dr, rounds: 60, set: *random-15}
  still-15: {<<: *day, set: {customers.dr_share: 0.15, customers.strategy: unresponsive}}
  flat-15: {<<: *day, study: local-dr, rounds: 3, set: {customers.dr_share: 0.15, suppliers.marginal_cost: 30, suppliers.cost_steps: []}}
  aggregator-15: {<<: *day, study: local-dr-central, set: {customers.dr_share: 0.15}}
  planner-15: {<<: *day, study: local-dr-planner, set: {customers.dr_share: 0.15}}
  learn-30: {<<: *day, study: local-dr, rounds: 300, set: {customers.dr_share: 0.3, record: totals}}
  early-30: {<<: *day, study: local-dr, rounds: 30, set: {customers.dr_share: 0.3, record: totals}}
  random-30: {<<: *day, study: local-dr, rounds: 30, set: &random-30 {customers.dr_share: 0.3, record: totals, customers.strategy: random}}
  random-later-30: {<<: *day, study: local-dr, rounds: 60, set: *random-30}
  still-30: {<<: *day, set: {customers.dr_share: 0.3, customers.strategy: unresponsive}}
  flat-30: {<<: *day, study: local-dr, rounds: 3, set: {customers.dr_share: 0.3, suppliers.marginal_cost: 30, suppliers.cost_steps: []}}
  aggregator-30: {<<: *day, study: local-dr-central, set: {customers.dr_share: 0.3}}
  planner-30: {<<: *day, study: local-dr-planner, set: {customers.dr_share: 0.3}}
  learn-60: {<<: *day, study: local-dr, rounds: 300, set: {customers.dr_share: 0.6, record: totals}}
  early-60: {<<: *day, study: local-dr, rounds: 30, set: {customers.dr_share: 0.6, record: totals}}
  random-60: {<<: *day, study: local-dr, rounds: 30, set: &random-60 {customers.dr_share: 0.6, record: totals, customers.strategy: random}}
  random-later-60: {<<: *day, study: local-dr, rounds: 60, set: *random-60}
  still-60: {<<: *day, set: {customers.dr_share: 0.6, customers.strategy: unresponsive}}
  flat-60: {<<: *day, study: local-dr, rounds: 3, set: {customers.dr_share: 0.6, suppliers.marginal_cost: 30, suppliers.cost_steps: []}}
  aggregator-60: {<<: *day, study: local-dr-central, set: {customers.dr_share: 0.6}}
  planner-60: {<<: *day, study: local-dr-planner, set: {customers.dr_share: 0.6}}

claims:
  # These show that response helps. They say nothing of learning, since random bids respond too.
  # Without response, controllable energy is a fixed share of each hour, and costs the same as all.
  - claim: At 15%, response makes flexible energy cheaper than all energy is without it
    published: 27.5 against 48.7
    check: {kind: gain, metric: response.flexible_price, over_metric: response.energy_price, below: 0,
            experiment: learn-15, over: none}
    control: {what: they keep their usual hours, experiment: still-15, metric: response.energy_price}
  - claim: At 30%, response makes flexible energy cheaper than all energy is without it
    published: 29.8 against 48.7
    check: {kind: gain, metric: response.flexible_price, over_metric: response.energy_price, below: 0,
            experiment: learn-30, over: none}
    control: {what: they keep their usual hours, experiment: still-30, metric: response.energy_price}
  - claim: At 60%, response makes flexible energy cheaper than all energy is without it
    published: 31.6 against 48.7
    check: {kind: gain, metric: response.flexible_price, over_metric: response.energy_price, below: 0,
            experiment: learn-60, over: none}
    control: {what: they keep their usual hours, experiment: still-60, metric: response.energy_price}
  - claim: Response raises the cheap hours' prices, so flexible energy costs more at 30% than at 15%
    published: 29.8 against 27.5
    check: {kind: gain, metric: response.flexible_price, above: 0,
            experiment: learn-30, over: learn-15}
    control: {what: all supply has one price, experiment: flat-30, over: flat-15}
  - claim: Response raises the cheap hours' prices, so flexible energy costs more at 60% than at 30%
    published: 31.6 against 29.8
    check: {kind: gain, metric: response.flexible_price, above: 0,
            experiment: learn-60, over: learn-30}
    control: {what: all supply has one price, experiment: flat-60, over: flat-30}
  - claim: At 15%, response brings flexible energy's price within 7% of the aggregator's
    published: 6.7% above
    must_hold: false
    check: {kind: gain, metric: response.flexible_price, percent: true, at_least: -7, at_most: 7,
            experiment: learn-15, over: aggregator-15}
    control: {what: they keep their usual hours, experiment: still-15,
              metric: response.energy_price, over_metric: response.flexible_price}
  - claim: At 30%, response brings flexible energy's price within 7% of the aggregator's
    published: 5.9% above
    must_hold: false
    check: {kind: gain, metric: response.flexible_price, percent: true, at_least: -7, at_most: 7,
            experiment: learn-30, over: aggregator-30}
    control: {what: they keep their usual hours, experiment: still-30,
              metric: response.energy_price, over_metric: response.flexible_price}
  - claim: At 60%, response brings flexible energy's price within 7% of the aggregator's
    published: 6.7% above
    must_hold: false
    check: {kind: gain, metric: response.flexible_price, percent: true, at_least: -7, at_most: 7,
            experiment: learn-60, over: aggregator-60}
    control: {what: they keep their usual hours, experiment: still-60,
              metric: response.energy_price, over_metric: response.flexible_price}
  - claim: Response makes the load's peak less its valley (MW) smaller at 15% than without it
    published: the curve flattens
    check: {kind: gain, metric: response.peak_less_valley, below: 0,
            experiment: learn-15, over: none}
    control: {what: they keep their usual hours, experiment: still-15}
  - claim: Response makes the load's peak less its valley (MW) smaller at 30% than at 15%
    published: the curve flattens
    check: {kind: gain, metric: response.peak_less_valley, below: 0,
            experiment: learn-30, over: learn-15}
    control: {what: they keep their usual hours, experiment: still-30, over: still-15}
  - claim: Response makes the load's peak less its valley (MW) smaller at 60% than at 30%
    published: the curve flattens
    check: {kind: gain, metric: response.peak_less_valley, below: 0,
            experiment: learn-60, over: learn-30}
    control: {what: they keep their usual hours, experiment: still-60, over: still-30}

  # These show that learning helps.
  - claim: At 15%, learning brings social cost within 1.5% of the planner's, and not below it
    published: not in the paper
    check: {kind: gain, metric: response.social_cost, percent: true, at_least: 0, at_most: 1.5,
            experiment: learn-15, over: planner-15}
    control: {what: they choose at random, experiment: random-15}
  - claim: At 30%, learning brings social cost within 3% of the planner's, and not below it
    published: not in the paper
    check: {kind: gain, metric: response.social_cost, percent: true, at_least: 0, at_most: 3,
            experiment: learn-30, over: planner-30}
    control: {what: they choose at random, experiment: random-30}
  - claim: At 60%, learning brings social cost within 3% of the planner's, and not below it
    published: not in the paper
    check: {kind: gain, metric: response.social_cost, percent: true, at_least: 0, at_most: 3,
            experiment: learn-60, over: planner-60}
    control: {what: they choose at random, experiment: random-60}
  - claim: At 15%, the reward is higher in the last 30 days than in the first 30
    published: the reward rises
    check: {kind: gain, metric: response.reward, percent: true, above: 2,
            experiment: learn-15, over: early-15}
    control: {what: they choose at random, experiment: random-later-15, over: random-15}
  - claim: At 15%, it is higher than when all choose at random
    published: not in the paper
    check: {kind: gain, metric: response.reward, percent: true, above: 2,
            experiment: learn-15, over: random-15}
    control: {what: they choose at random on other days, experiment: random-later-15}
  - claim: At 15%, learning leaves a small percentage of flexible energy unserved
    published: not in the paper
    check: {kind: mean, experiment: learn-15, metrics: [response.unserved_percent], at_most: 3}
    control: {what: they choose at random, experiment: random-15}
  - claim: At 30%, the reward is higher in the last 30 days than in the first 30
    published: the reward rises
    check: {kind: gain, metric: response.reward, percent: true, above: 2,
            experiment: learn-30, over: early-30}
    control: {what: they choose at random, experiment: random-later-30, over: random-30}
  - claim: At 30%, it is higher than when all choose at random
    published: not in the paper
    check: {kind: gain, metric: response.reward, percent: true, above: 2,
            experiment: learn-30, over: random-30}
    control: {what: they choose at random on other days, experiment: random-later-30}
  - claim: At 30%, learning leaves a small percentage of flexible energy unserved
    published: not in the paper
    check: {kind: mean, experiment: learn-30, metrics: [response.unserved_percent], at_most: 3}
    control: {what: they choose at random, experiment: random-30}
  - claim: At 60%, the reward is higher in the last 30 days than in the first 30
    published: the reward rises
    check: {kind: gain, metric: response.reward, percent: true, above: 2,
            experiment: learn-60, over: early-60}
    control: {what: they choose at random, experiment: random-later-60, over: random-60}
  - claim: At 60%, it is higher than when all choose at random
    published: not in the paper
    check: {kind: gain, metric: response.reward, percent: true, above: 2,
            experiment: learn-60, over: random-60}
    control: {what: they choose at random on other days, experiment: random-later-60}
  - claim: At 60%, learning leaves a small percentage of flexible energy unserved
    published: not in the paper
    check: {kind: mean, experiment: learn-60, metrics: [response.unserved_percent], at_most: 3}
    control: {what: they choose at random, experiment: random-60}
