"""What a run found, in a few sentences. Its summary and its report open with them."""

import json
from collections.abc import Iterator

from bidwire.families import market_metrics
from bidwire.metrics import Outcome
from bidwire.storage.reader import Reader
from bidwire.terminal import listed, natural, number
from bidwire.window import in_words, learners
from scenarios.inputs import LEARNED

_MOST_NAMED = 4


def finding(reader: Reader, outcome: Outcome) -> str:
    sentences = [*_prices(reader, outcome)]
    for market in market_metrics(reader):
        sentences += market.finding(outcome.figures)
    sentences += _learners(reader, outcome)
    if lost := outcome.figures.get(("network", "lost_percent")):
        sentences.append(f"The network lost {number(lost)}% of the messages.")
    return " ".join(sentences)


def price_unit(product: str) -> str:
    return "per MW and hour" if "reserve" in product else "per MWh"


def _prices(reader: Reader, outcome: Outcome) -> Iterator[str]:
    figures, entries = outcome.figures, {entry["id"]: entry for entry in reader.entries}
    when = f"In {in_words(outcome.rounds)}, "
    if not (traded := _worth_naming(reader, outcome)):
        is_median = outcome.statistic == "median"
        yield f"{when}nothing was traded{' in most periods' * is_median}."
    is_one = len(outcome.rounds) * reader.clock.periods == 1
    for place, (market, product) in enumerate(traded):
        nodes = outcome.under("price", market, product)
        differ = len(set(map(number, nodes.values()))) > 1
        statistic = "mean " * differ if is_one else f"{outcome.statistic} "
        text = f"{'The' if place else f'{when}the'} {statistic}{product} price in '{market}' was "
        text += f"{number(figures['price', market, product])} {price_unit(product)}"
        if differ:
            low, high = (end(nodes, key=nodes.__getitem__) for end in (min, max))
            text += f", from {number(nodes[low])} at '{low}' to {number(nodes[high])} at '{high}'"
        if short := figures.get(("shortfall", market, product)):
            text += f", and {number(short)} MW were missing"
        yield f"{text}."
    if any(entries.get(name, {}).get("settlement") == "pay-as-bid" for name, _ in traded):
        yield "Under pay-as-bid, sellers are paid their own offers, and not the posted price."


def _worth_naming(reader: Reader, outcome: Outcome) -> list[tuple[str, ...]]:
    """The main markets' products, and those of the markets under them if they add something."""
    figures, above = outcome.figures, {e["id"]: e.get("market") for e in reader.entries}
    traded = [key for key in outcome.products() if figures.get(("quantity", *key))]
    traded.sort(key=lambda key: key[1] != "energy")
    main = [key for key in traded if key[0] in above and not above[key[0]]]
    known = {(key[1], number(figures["price", *key])) for key in main}
    more = [key for key in traded if (key[1], number(figures["price", *key])) not in known]
    return (main + more if len(main + more) <= _MOST_NAMED else main or more)[:_MOST_NAMED]


def _learners(reader: Reader, outcome: Outcome) -> Iterator[str]:
    scenario = reader.manifest["scenario"]
    kinds = {entry["id"]: entry.get("strategy", {}).get("kind") for entry in scenario["agents"]}
    names = [name for name in learners(scenario, reader.plugins) if kinds[name] != "random"]
    payoffs = outcome.under("owner_payoff") | outcome.under("payoff")
    if not names or not all(name in payoffs for name in names):
        return
    if len(names) <= _MOST_NAMED:
        who = listed([f"'{name}'" for name in sorted(names, key=natural)])
        sums = listed([number(payoffs[name]) for name in sorted(names, key=natural)])
        have = f"learner {who} had a payoff" if len(names) == 1 else f"learners {who} had payoffs"
        yield f"The {have} of {sums} {reader.a_round}."
        yield from _last_choices(reader, sorted(names, key=natural)) if len(names) <= 2 else ()
    elif outcome.statistic == "mean":
        total = number(sum(payoffs[name] for name in names))
        yield f"The {len(names):,} learners together had a payoff of {total} {reader.a_round}."


def _last_choices(reader: Reader, names: list[str]) -> list[str]:
    try:
        learned = json.loads((reader.folder / LEARNED).read_bytes())["agents"]
        choices = [f"'{name}' chose to {learned[name]['last']}" for name in names]
    except (OSError, ValueError, LookupError, TypeError):  # not every run and release stores them
        return []
    return [f"In the last round, {'; '.join(choices)}."]
