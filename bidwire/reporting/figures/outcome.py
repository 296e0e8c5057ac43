"""The headline figures."""

from bidwire.reporting.parts import UNITS, Chart, Listing, Section
from bidwire.reporting.run_view import RunView
from bidwire.summary import MOST_MARKETS, agent_rows, market_rows, owner_rows, price_rows
from bidwire.terminal import number

_WORDS = {
    "price": "price",
    "dual": "marginal price (dual)",
    "quantity": "traded",
    "shortfall": "shortfall",
    "payment": "paid to sellers",
}


def section(run: RunView) -> Section:
    outcome = run.outcome
    totals = []
    by_node: list[Chart | Listing] = []
    many = len(outcome.products()) > MOST_MARKETS
    if many:
        headers, rows, note = market_rows(outcome)
        by_node.append(
            Listing("Markets", [headers[0], f"price ({UNITS['price']})"], rows, note=note)
        )
    for market, product in [] if many else outcome.products():
        prices = outcome.under("price", market, product)
        words = _WORDS | (
            {"price": "price, as a mean of its nodes by volume"} if len(prices) > 1 else {}
        )
        for kind, label in words.items():
            if (value := outcome.figures.get((kind, market, product))) is not None:
                totals.append([f"{market}: {product} {label} ({UNITS[kind]})", number(value)])
        if (rent := outcome.figures.get(("congestion_rent", market))) is not None:
            totals.append([f"{market}: congestion rent ({UNITS['congestion_rent']})", number(rent)])
        if len(prices) > 1:
            rows, note = price_rows(prices)
            headers = ["node", f"price ({UNITS['price']})"]
            by_node.append(Listing(f"{market}: {product} prices", headers, rows, note=note))
    if not many and (total := outcome.figures.get(("payoff",))) is not None:
        totals.append([f"All payoffs, with consumers' surplus ({UNITS['payoff']})", number(total)])

    parts = [Listing("Totals", ["figure", "value"], totals), *by_node] if totals else by_node
    if outcome.under("payoff"):
        headers, rows, note = agent_rows(outcome, run.reader)
        headers[-1] = f"payoff ({UNITS['payoff']})"
        parts.append(Listing("Agents", headers, rows, note=note))
    if rows := owner_rows(outcome):
        parts.append(Listing("Owners", ["owner", f"payoff ({UNITS['payoff']})"], rows))
    return Section("Headline figures", parts, f"{outcome.caption().capitalize()}.")
