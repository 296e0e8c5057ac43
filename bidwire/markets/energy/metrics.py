"""What the links between zones earn."""

from collections.abc import Iterator

from bidwire.families import MarketMetrics, Observation
from bidwire.markets.energy import KINDS
from bidwire.metrics import with_whole


class Metrics(MarketMetrics):
    kinds: tuple[str, ...] = KINDS

    def observations(self, rounds: range) -> Iterator[Observation]:
        """The flow times the difference in price, for each line and link of a market with links."""
        reader = self.reader
        linked = {a["id"] for a in reader.manifest["scenario"]["agents"] if a.get("links")}
        for market in sorted(linked.intersection(reader.of_kind(*self.kinds))):
            flows, prices = (
                reader.frame(name, rounds).query("market == @market", local_dict={"market": market})
                for name in ("flows", "prices")
            )
            price = prices.set_index(["round", "period", "node"])["price"]
            start, end = (
                price.loc[flows.set_index(["round", "period", side]).index].to_numpy()
                for side in ("from", "to")
            )
            rent = flows["flow"] * (end - start) * reader.clock.period_hours
            by_line = rent.groupby([flows["round"], flows["line"]]).sum().unstack()
            yield ("congestion_rent", market), with_whole(by_line, by_line.sum(axis=1))
