description: A cap on emissions makes gas replace half of the coal
rounds: 10
agents:
  - {id: iso, kind: carbon.py:CarbonCap, intensity: {coal: 1.0, gas: 0.4}, tonnes: 140}
  - {id: coal, kind: generator, market: iso, capacity: 300, marginal_cost: 15}
  - {id: gas, kind: generator, market: iso, capacity: 300, marginal_cost: 30}
  - {id: town, kind: consumer, market: iso, demand: 200, marginal_utility: 80}
