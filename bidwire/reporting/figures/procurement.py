"""What an operator that buys for the whole system pays, and from whom it buys."""

from bidwire.reporting.parts import MOST_LINES, UNITS, Chart, Listing, Section, add_line, figure
from bidwire.reporting.run_view import RunView


def section(run: RunView) -> Section:
    charts: list[Chart | Listing] = []
    for market, product in run.outcome.products():
        history = {path[0]: f for path, f in run.history.items() if path[1:] == (market, product)}
        if "shortfall" not in history or len(history["price"].mean) < 2:
            continue
        time, title = history["price"].mean.index, f"{market}: {product}"

        prices = figure(str(time.name), f"price ({UNITS['price']})")
        history["posted"].draw(prices, "", "posted", 0)
        if "payment" in history:
            paid = history["payment"].mean[""] / history["quantity"].mean[""]
            add_line(prices, time, paid, "paid, on average", 1)
        if "dual" in history:
            history["dual"].draw(prices, "", "dual", 2)
        charts.append(Chart(f"{title}, as posted and as paid", prices))

        awards = history["quantity"].mean.drop(columns="")
        if awards.columns.empty:
            continue
        sellers = run.styled(awards.sum().nlargest(MOST_LINES - 1).index)
        shares = figure(str(time.name), f"awarded ({UNITS['quantity']})")
        for style, seller in sellers:
            history["quantity"].draw(shares, seller, seller, style)
        if history["shortfall"].mean[""].any():
            history["shortfall"].draw(shares, "", "shortfall", MOST_LINES - 1)
        note = f"The {len(sellers)} largest sellers." * (len(sellers) < len(awards.columns))
        charts.append(Chart(f"{title}, by seller", shares, note))
    return Section("Procurement", charts, run.smoothing)
