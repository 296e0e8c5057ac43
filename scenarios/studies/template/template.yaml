# Put your own data in plants.csv and load.csv, which hold made-up numbers.
# Power is in MW, and prices are per MWh.
description: One firm learns to bid in an hourly auction

# Every round plays the first week of the load again, so that the firm can compare
# its bids. To play a whole year once, use `round_length: day` and `rounds: 365`
# in place of the next two lines.
repeat: week
rounds: 60   # Allow 15 for each plant of the firm, and 15 more.
# start: 2025-01-13T00:00+01:00   # This chooses the week, if your load has dates.

agents:
  - id: spot
    kind: wholesale      # An auction with one price in each hour.
    price_cap: 500

  - table: plants.csv    # Each row is a plant, and each column is a setting.
    # columns: {id: "Unit", owner: "Operator"}   # For headers that are not found.
    kind: generator
    market: spot

  - id: load
    kind: consumer       # It buys its demand at any price up to the cap.
    market: spot
    demand: {file: load.csv, column: "load"}

  - id: acme             # The firm steers the plants whose `owner` is acme.
    kind: firm
    strategy: learning   # All other plants bid their costs.
