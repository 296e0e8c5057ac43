title: Lakić, Artač and Gubina, "Agent-based modeling of the demand-side system reserve provision"

experiments:
  fixed-10: &year
    study: demand-reserve
    rounds: 364
    quick: {rounds: 21}
    set: {record: totals, demand.strategy: fixed, demand.responsive_share: 0.1}
  fixed-15: {<<: *year, set: {record: totals, demand.strategy: fixed, demand.responsive_share: 0.15}}
  fixed-20: {<<: *year, set: {record: totals, demand.strategy: fixed, demand.responsive_share: 0.2}}
  learn-10: {<<: *year, set: {record: totals, demand.responsive_share: 0.1}}
  learn-15: {<<: *year, set: {record: totals, demand.responsive_share: 0.15}}
  learn-20: {<<: *year, set: {record: totals, demand.responsive_share: 0.2}}
  random-10: {<<: *year, set: {record: totals, demand.strategy: random, demand.responsive_share: 0.1}}
  fixed-50: {<<: *year, set: {record: totals, demand.strategy: fixed, demand.responsive_share: 0.5}}
  # A learner that never cools takes every random proposal, so its values count for nothing.
  blind-10: {<<: *year, set: {record: totals, demand.strategy: {kind: sa-q-states, cooling: 1, relative_temperature: 1e12}}}
  # Three weeks in which demand asks too much for the ISO to take any of its reserve.
  unused-10: &unused
    study: demand-reserve
    rounds: 21
    quick: {rounds: 3}
    set: {demand.reserve_price: 3000, demand.strategy: fixed, demand.responsive_share: 0.1}
  unused-15: {<<: *unused, set: {demand.reserve_price: 3000, demand.strategy: fixed, demand.responsive_share: 0.15}}
  unused-20: {<<: *unused, set: {demand.reserve_price: 3000, demand.strategy: fixed, demand.responsive_share: 0.2}}
  unused-learn-10: {<<: *unused, set: {demand.reserve_price: 3000, demand.responsive_share: 0.1}}
  unused-learn-15: {<<: *unused, set: {demand.reserve_price: 3000, demand.responsive_share: 0.15}}
  unused-learn-20: {<<: *unused, set: {demand.reserve_price: 3000, demand.responsive_share: 0.2}}
  # Three weeks, at a gap ten times tighter.
  tight-10: &tight
    study: demand-reserve
    rounds: 21
    quick: {rounds: 7}
    set: {iso.gap: 0.00001, demand.strategy: fixed, demand.responsive_share: 0.1}
  tight-15: {<<: *tight, set: {iso.gap: 0.00001, demand.strategy: fixed, demand.responsive_share: 0.15}}
  tight-20: {<<: *tight, set: {iso.gap: 0.00001, demand.strategy: fixed, demand.responsive_share: 0.2}}

# Rewards are means a day. The paper's are M€ a year.
claims:
  - claim: Without learning, the daily reward is higher at a share of 15% than at 10%
    published: −6.97 against −9.13 M€ a year
    check: {kind: gain, metric: reserve.reward, above: 0,
            experiment: fixed-15, over: fixed-10}
    control: {what: the ISO takes none of demand's reserve for three weeks, experiment: unused-15, over: unused-10}
  - claim: It is higher at 20% than at 15%
    published: −6.42 against −6.97
    check: {kind: gain, metric: reserve.reward, above: 0,
            experiment: fixed-20, over: fixed-15}
    control: {what: the ISO takes none of demand's reserve for three weeks, experiment: unused-20, over: unused-15}
  - claim: It flattens, in that the second step is smaller than the first
    published: 0.55 against 2.16
    check: {kind: gain, metric: reserve.reward, below: 0,
            experiment: fixed-20, over: fixed-15, less: [fixed-15, fixed-10]}
    control: {what: the ISO takes none of demand's reserve for three weeks, experiment: unused-20, over: unused-15,
              less: [unused-15, unused-10]}

  # Random choice offers more reserve too, so only the claim after this one is about learning.
  - claim: From 10%, the extra reserve that a learner offers raises its daily reward
    published: +2.39 M€ a year
    check: {kind: gain, metric: reserve.reward, above: 0,
            experiment: learn-10, over: fixed-10}
    control: {what: the ISO takes none of demand's reserve for three weeks, experiment: unused-learn-10, over: unused-10}
  - claim: From 10%, learning earns more than random choice
    published: not in the paper
    check: {kind: gain, metric: reserve.reward, percent: true, above: 10,
            experiment: learn-10, over: random-10}
    control: {what: it never stops exploring, experiment: blind-10}
  - claim: The system's need saturates, so a learner gains less from 15% than from 10%
    published: +0.50 against +2.39
    check: {kind: gain, metric: reserve.reward, below: 0,
            experiment: learn-15, over: fixed-15, less: [learn-10, fixed-10]}
    control: {what: the ISO takes none of demand's reserve for three weeks, experiment: unused-learn-15, over: unused-15,
              less: [unused-learn-10, unused-10]}
  - claim: The system's need saturates, so a learner gains less from 20% than from 15%
    published: −0.003 against +0.50
    check: {kind: gain, metric: reserve.reward, below: 0,
            experiment: learn-20, over: fixed-20, less: [learn-15, fixed-15]}
    control: {what: the ISO takes none of demand's reserve for three weeks, experiment: unused-learn-20, over: unused-20,
              less: [unused-learn-15, unused-15]}

  - claim: Offered half the load, the system takes this percentage of it as up reserve
    published: about 20
    must_hold: false
    check: {kind: mean, experiment: fixed-50, metrics: [reserve.provided_percent], at_least: 15, at_most: 25}
    control: {what: it is offered only a tenth, experiment: fixed-10}

  - claim: At a gap ten times tighter, the reward is still higher at 15% than at 10%
    published: not in the paper
    check: {kind: gain, metric: reserve.reward, above: 0,
            experiment: tight-15, over: tight-10}
    control: {what: the ISO takes none of demand's reserve for three weeks, experiment: unused-15, over: unused-10}
  - claim: At that gap, it is still higher at 20% than at 15%
    published: not in the paper
    check: {kind: gain, metric: reserve.reward, above: 0,
            experiment: tight-20, over: tight-15}
    control: {what: the ISO takes none of demand's reserve for three weeks, experiment: unused-20, over: unused-15}
