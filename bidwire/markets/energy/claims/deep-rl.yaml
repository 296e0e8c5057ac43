title: Deep reinforcement learning against known answers. The inputs and the claims are our own.

# Each training has the defaults of `bidwire train`, which were tuned on seeds from 101 on.
experiments:
  pivotal: &ten
    study: rl-pivotal
    seeds: 10
    quick: {seeds: 1}
    train: {agents: seller}
  competitive: {<<: *ten, study: rl-competitive, train: {agents: seller-*}}
  duopoly:
    <<: *ten
    study: two-node-duopoly
    train: {agents: gen-*, then: {rounds: 168, measure: {}}}
  battery:
    <<: *ten
    study: rl-battery
    train:
      agents: battery
      then: &unseen {rounds: 672, grid.marginal_cost: {file: unseen-prices.csv, column: unseen}}

  untrained-pivotal: {<<: *ten, train: {agents: seller, steps: 0}}
  untrained-competitive: {<<: *ten, study: rl-competitive, train: {agents: seller-*, steps: 0}}
  untrained-duopoly:
    {<<: *ten, study: two-node-duopoly, train: {agents: gen-*, steps: 0, then: {rounds: 168, measure: {}}}}
  untrained-battery: {<<: *ten, study: rl-battery, train: {agents: battery, steps: 0, then: *unseen}}

claims:
  - claim: A pivotal seller learns to earn at least 95% of the most that it can
    published: by hand, 4,800 a round
    check: {kind: within, experiment: pivotal, at_least: 0.8, ranges: {payoff.seller: [4560, 4800.001]}}
    control: {what: the policy is untrained, experiment: untrained-pivotal}
  - claim: Sellers with no market power end within 5% of the competitive price
    published: by hand, a price of 30
    check: {kind: within, experiment: competitive, at_least: 0.8, ranges: {price.spot.energy: [28.5, 31.5]}}
    control: {what: the policies are untrained, experiment: untrained-competitive}
  - claim: In the two-node duopoly, each generator's regret is under 5% of its payoff
    published: in an equilibrium, nobody has any regret
    check: {kind: within, experiment: duopoly, at_least: 0.8,
            ranges: {regret_percent.gen-1: [0, 5], regret_percent.gen-2: [0, 5]}}
    control: {what: the policies are untrained, experiment: untrained-duopoly}
  - claim: On days that it did not train on, a battery earns at least 85% of the perfect-foresight profit
    published: the best plan with hindsight is 100%
    check: {kind: within, experiment: battery, at_least: 0.8, ranges: {percent_of_best.battery: [85, 100]}}
    control: {what: the policy is untrained, experiment: untrained-battery}
