# The tables beside this file are synthetic. Copy real ones over them, and set `start`.
description: An exchange clears a day's order books, with blocks, in zones that links join.
start: 2025-04-01T00:00+02:00
round_length: day
rounds: 1
agents:
  - id: exchange
    kind: exchange
    price_floor: -500
    price_cap: 4000
    price_rule: midpoint
    links: {file: links.csv}
  - id: book  # one agent for each zone, such as book-north
    kind: order-book
    market: exchange
    orders: {file: orders.csv.gz}
    blocks: {file: blocks.csv}
    exports: {file: exports.csv}
