"""What a run's messages came to, and what they revealed."""

import pandas as pd

from bidwire.families import market_metrics
from bidwire.storage.files import TRAFFIC
from bidwire.storage.reader import Reader


def communication(reader: Reader) -> pd.DataFrame:
    """The traffic without its binding messages, which are physics. Empty unless it was metered."""
    if "bytes" not in reader.manifest.get("messages", {}) or not (reader.folder / TRAFFIC).exists():
        return pd.DataFrame()
    traffic, types = reader.traffic(), reader.manifest["message_types"]
    return traffic[~traffic["message"].isin([name for name in types if types[name]["binding"]])]


def figures(reader: Reader) -> dict[tuple[str, ...], float]:
    """Means over the whole run: of all links, and of the parts that a market sets apart."""
    traffic, rounds = communication(reader), reader.manifest["rounds_done"]
    if traffic.columns.empty or not rounds:
        return {}
    families = {"network": traffic}
    for market in market_metrics(reader):
        families |= market.links(traffic)
    found: dict[tuple[str, ...], float] = {}
    for family, rows in families.items():
        sent, delivered = rows["sent"].sum(), rows["delivered"].sum()
        means = {
            "messages": (sent, rounds),
            "bytes": (rows["bytes"].sum(), rounds),
            "lost_percent": (100 * rows["lost"].sum(), sent),
            "delay": (rows["delay_ms"].sum(), delivered),
            "busy": (max(rows["busy_ms"], default=0) / 1000, rounds),
        }
        found |= {(family, name): round(float(a / b), 9) for name, (a, b) in means.items() if b}
    return found


def audit(reader: Reader) -> pd.DataFrame:
    """A row for each kind of private data that an agent received from another, and in what."""
    types = reader.manifest.get("message_types", {})
    rows = [(name, data) for name in types for data in types[name]["reveals"]]
    revealed = pd.DataFrame(rows, columns=["message", "data"], dtype=str)
    found = reader.traffic().query("delivered > 0").merge(revealed)
    columns = ["recipient", "data", "sender", "message", "delivered"]
    return found[columns].sort_values(columns, ignore_index=True)


def audit_rows(reader: Reader, found: pd.DataFrame) -> list[list[str]]:
    """Recipient, data, sender and message, with many agents of one kind counted together."""
    kinds = reader.kinds

    def named(agents: "pd.Series[str]") -> str:
        names = agents.unique()
        return names[0] if len(names) == 1 else f"{len(names):,} {kinds[names[0]]}s"

    sides = (found[end].map(lambda name: kinds.get(name, name)) for end in ("recipient", "sender"))
    return [
        [
            named(rows["recipient"]),
            ", ".join(rows["data"].unique()),
            named(rows["sender"]),
            str(key[2]),
        ]
        for key, rows in found.groupby([*sides, "message"])
    ]
