# A template for your own market. Put your data in plants.csv and load.csv, which hold made-up
# numbers. Power is in MW, and prices are per MWh.
description: One firm learns to bid in an hourly auction; a template for your own market
repeat: week   # Every round plays the first week of the load again, so that bids can be compared.
rounds: 60     # To simulate a year without learning, use `round_length: day` and 365 rounds.
# start: 2025-01-13T00:00+01:00   # This would choose the week from a file that has dates.
agents:
  - id: spot
    kind: wholesale      # An auction with one price in each hour.
    price_cap: 500

  - table: plants.csv    # Each row is one plant, and each column is one of its settings.
    kind: generator
    market: spot

  - id: load
    kind: consumer       # It buys its demand at any price up to the cap.
    market: spot
    demand: {file: load.csv, column: load}

  - id: acme             # The firm steers the plants whose `owner` is acme.
    kind: firm
    strategy: learning   # All other plants bid their costs. To compare, use `truthful` here.
