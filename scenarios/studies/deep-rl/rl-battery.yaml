# The prices are synthetic: 38 at night, with peaks of 60 in the morning and 74 in the evening, and
# hourly noise with a standard deviation of 5. prices.csv has 90 days, and unseen-prices.csv 28 more.
description: A battery that takes hourly prices, for a neural network to learn when to trade
rounds: 2160
agents:
  - {id: spot, kind: wholesale, price_cap: 200}
  - {id: grid, kind: generator, market: spot, capacity: 2000, marginal_cost: {file: prices.csv, column: seen}}
  - {id: town, kind: consumer, market: spot, demand: 1000, marginal_utility: 200}
  - {id: battery, kind: storage, market: spot, capacity: 10, energy: 40, efficiency: 0.9, value: 50}
