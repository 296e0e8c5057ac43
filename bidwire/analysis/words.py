"""An analysis as sentences and tables, for the terminal and the report."""

from typing import Any

from bidwire import markets
from bidwire.terminal import natural, number

_MOST_ROWS = 20
Rows = tuple[list[str], list[list[str]]]


def verdict(found: dict[str, Any]) -> str:
    return "\n".join([_finding(found), *(f"Warning: {text}" for text in found["warnings"])])


def _finding(found: dict[str, Any]) -> str:
    regret, start = found["regret"], f"Round {found['round']:,}"
    if found["nash"] is None:
        none = "no participant that was judged can gain alone" if regret else "nobody was judged"
        return f"{start}: {none}, so it may or may not be a Nash equilibrium."
    if found["nash"]:
        return f"{start} is a Nash equilibrium: no deviation that was tried gains anything."
    most = max(regret, key=regret.get)
    text = f"{start} is not a Nash equilibrium: '{most}' could gain {number(regret[most])} alone."
    if any(most in (market["pivotal"] or ()) for market in found["markets"].values()):
        text += " It is pivotal: at times, the other sellers cannot serve the load without it."
    return text + " But no learner could gain." * bool(found["nash_among_learners"])


def agent_rows(found: dict[str, Any]) -> Rows:
    agents = {
        name: agent | {"regret": found["regret"][name]} for name, agent in found["agents"].items()
    }
    return _regret_rows(found, "agent", agents)


def owner_rows(found: dict[str, Any]) -> Rows:
    """Of the owners that are no agents. Each is judged as if it steered its plants together."""
    owners = found.get("owners", {}).items()
    labels = {k: own for k, own in owners if k not in found["agents"] and own["regret"] is not None}
    return _regret_rows(found, "owner", labels)


def _regret_rows(found: dict[str, Any], who: str, replies: dict[str, Any]) -> Rows:
    owned, rows = {k for own in found.get("owners", {}).values() for k in own["members"]}, []
    for name in sorted(replies, key=lambda name: (-replies[name]["regret"], natural(name)))[
        :_MOST_ROWS
    ]:
        reply = replies[name]
        known = found["markets"].get(reply["market"], {}).get("pivotal")
        pivotal = (
            "not tried"
            if known is None
            else "yes"
            if name in known
            else "see its owner"
            if name in owned
            else "no"
        )
        menu = reply["menu"] + f" ({reply['actions']:,})" * bool(reply["actions"])
        money = map(number, (reply["payoff"], reply["regret"], reply["menu_regret"]))
        rows.append([name, menu, pivotal, *money])
    return [who, "menu (actions)", "pivotal", "payoff", "regret", "on its menu"], rows


def deviation_rows(found: dict[str, Any]) -> Rows:
    """How each agent and each owner would have gained its regret."""
    replies, rows = found.get("owners", {}) | found["agents"], []
    for name, *_ in *agent_rows(found)[1], *owner_rows(found)[1]:
        words = replies[name]["best_offer"] or replies[name]["best_action_words"]
        if words:
            is_example = words.startswith("in period")  # each period has its own best offer
            rows.append([name, "for example " * is_example + words])
    return ["who", "best deviation"], rows


def market_rows(found: dict[str, Any]) -> Rows:
    rows = []
    for name, market in found["markets"].items():
        for place, (product, figures) in enumerate(market["products"].items()):
            values = [*figures.values(), None if place else market["lost_welfare"]]
            rows.append([f"{name}: {product}", *("" if v is None else number(v) for v in values)])
    return ["market", "sellers' price", "if truthful", "markup (%)", "HHI", "lost welfare"], rows


def notes(found: dict[str, Any]) -> list[str]:
    lines = [f"Deviations tried: {'; '.join(found['deviations'])}."] * bool(found["deviations"])
    if found["regret"]:
        lines.append(
            "Regret is the most that a participant could have gained in the round by changing only "
            "its own bids. 'On its menu' is the part that one action of its menu would have gained."
        )
    if found["markets"]:
        lines.append("Unlike a run's mean price, the sellers' price weights each period by volume.")
    if only := found.get("only"):
        lines.append(f"Only these were judged: {', '.join(only)}.")
    if len(found["regret"]) > _MOST_ROWS:
        lines.append(f"The {_MOST_ROWS} greatest of {len(found['regret']):,} regrets are shown.")
    if any(agent["menu"] == "default" for agent in found["agents"].values()):
        menus = " ".join(filter(None, (m.Offers.about_menu for m in markets.parts("analysis"))))
        lines.append(
            f"A participant that does not learn gets a default menu. {menus} "
            "In other markets, it is the menu that a learner gets by default."
        )
    if any(agent["menu"] == "plan" for agent in found["agents"].values()):
        lines.append("A store's payoff and regret are means over the rounds of its plan.")
    by_reason: dict[str, list[str]] = {}
    for name, reason in found["not_covered"].items():
        by_reason.setdefault(reason, []).append(name)
    for reason, names in by_reason.items():
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        lines.append(f"Not covered: {', '.join(names[:3])}{more}: {reason}.")
    return lines
