"""The names by which a scenario asks for a class.

Classes are imported on demand, so that a participant's process never loads a solver.
"""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from inspect import isabstract
from pkgutil import iter_modules, resolve_name
from typing import Any

from actors.settings import Files, SettingError, Settings, suggest

PACKAGES = ("bidwire", "scenarios", "actors", "solvers", "protocols")
ENTRY_POINTS = "bidwire.kinds"

AGENTS = {
    "nodal-iso": "actors.operators.nodal_iso:NodalIso",
    "generator": "actors.participants.traders:Generator",
    "consumer": "actors.participants.traders:Consumer",
    "storage": "actors.participants.traders:Storage",
    "firm": "actors.participants.firm:Firm",
    "joint-iso": "actors.operators.joint_iso:JointIso",
    "reserve-generator": "actors.participants.traders:ReserveGenerator",
    "tso": "actors.operators.tender:Tso",
    "hydro-producer": "actors.participants.providers:HydroProducer",
    "hydro-portfolio": "actors.participants.providers:HydroPortfolio",
    "wholesale": "actors.operators.wholesale:Wholesale",
    "local-market": "actors.operators.local_market:LocalMarket",
    "redispatch-iso": "actors.operators.redispatch_iso:RedispatchIso",
    "customer": "actors.participants.customer:Customer",
    "aggregator": "actors.operators.central:Aggregator",
    "planner": "actors.operators.central:Planner",
    "day-ahead-iso": "actors.operators.day_ahead_iso:DayAheadIso",
    "real-time-iso": "actors.operators.real_time_iso:RealTimeIso",
    "thermal-unit": "actors.participants.traders:ThermalUnit",
    "responsive-demand": "actors.participants.traders:ResponsiveDemand",
    "exchange": "actors.operators.exchange:Exchange",
    "order-book": "actors.participants.order_book:OrderBook",
}
for _market in iter_modules(import_module("actors.markets").__path__, "actors.markets."):
    AGENTS |= import_module(_market.name).KINDS
CONTACTS = {  # the settings that name a trader's markets, and the products that each may buy
    "market": ("energy", "reserve"),
    "reserve_market": ("reserve",),
    "redispatch_market": ("redispatch",),
    "real_time_market": ("real-time",),
}
LATER = "later_markets"  # and the setting that names any number of further ones

_TRUTHFUL = "actors.participants.strategies.fixed:Truthful"
ENERGY_STRATEGIES = {
    "truthful": _TRUTHFUL,
    "fixed-markup": "actors.participants.strategies.fixed:FixedMarkup",
}
TENDER_STRATEGIES = {
    "truthful": _TRUTHFUL,
    "characteristic": "actors.participants.strategies.tender:Characteristic",
}
CUSTOMER_STRATEGIES = {
    "three-block": "actors.participants.strategies.local:ThreeBlock",
    "unresponsive": "actors.participants.strategies.local:Unresponsive",
}
DEMAND_STRATEGIES = {"fixed": _TRUTHFUL, "truthful": _TRUTHFUL}
STRATEGIES = {  # by the kind of participant that bids with them
    **dict.fromkeys(("generator", "consumer", "storage"), ENERGY_STRATEGIES),
    **dict.fromkeys(("reserve-generator", "thermal-unit"), ENERGY_STRATEGIES),
    **dict.fromkeys(("hydro-producer", "hydro-portfolio"), TENDER_STRATEGIES),
    "customer": CUSTOMER_STRATEGIES,
    "responsive-demand": DEMAND_STRATEGIES,
}
PROTOCOLS = {
    "sealed-bids": "actors.coordination.protocol:SealedBids",
    "price-signal": "actors.coordination.price_signal:PriceSignal",
    "iterative": "actors.coordination.iterative:Iterative",
    "gossip": "actors.coordination.gossip:Gossip",
}
FORECASTS = {
    "last-round": "actors.participants.planning.forecasts:LastRound",
    "residual-load": "actors.participants.planning.forecasts:ResidualLoad",
    "given": "actors.participants.planning.forecasts:Given",
}
LEARNERS = {
    "learning": "actors.learning.q_learning:DefaultLearner",
    "sa-q": "actors.learning.sa_q:SaQ",
    "sa-q-states": "actors.learning.annealing:Annealing",
    "q-learning": "actors.learning.q_learning:QLearning",
    "roth-erev": "actors.learning.roth_erev:RothErev",
    "exp3": "actors.learning.exp3:Exp3",
    "random": "actors.learning.random_choice:RandomChoice",
}
TRAINED = {"trained": "actors.participants.strategies.trained:Trained"}


def find(kind: object, kinds: Mapping[str, str]) -> Any:
    """The built-in class that `kind` names."""
    if kind is None:
        raise SettingError(f"this is missing. {suggest('', kinds)}", "kind")
    if not isinstance(kind, str) or kind not in kinds:
        mend = suggest(str(kind), [*kinds, *installed()])
        raise SettingError(f"'{kind}' is not a known kind. {mend}", "kind")
    return resolve_name(kinds[kind])


def choose(
    kind: object, kinds: Mapping[str, str], bases: tuple[type, ...], files: Files | None
) -> tuple[Any, str]:
    """The class that `kind` names, built in or a user's, and its name in the results."""
    found = None
    if isinstance(kind, str) and kind not in kinds and files is not None:
        found = files.plugin(kind)
    if found is None:
        return find(kind, kinds), str(kind)
    cls: Any = found[0]
    base: Any = next((b for b in bases if isinstance(cls, type) and issubclass(cls, b)), None)
    if base is None:
        wanted = " or ".join(f"bidwire.{base.__name__}" for base in bases)
        raise SettingError(
            f"'{kind}' is the wrong type of class for this setting. Derive it from {wanted}", "kind"
        )
    if isabstract(cls):
        missing = ", ".join(f"`{name}`" for name in sorted(cls.__abstractmethods__))
        raise SettingError(f"{cls.__name__} is incomplete. Give it a method {missing}", "kind")
    parent = next((c for c in cls.__mro__[1:] if is_ours(c) and issubclass(c, base)), base)
    needed = (
        parent.Settings if "id" in parent.Settings.model_fields else Settings
    )  # an agent's are in use
    if not (isinstance(cls.Settings, type) and issubclass(cls.Settings, needed)):
        mend = (
            "Derive it from the Settings of its base class, as in `class Settings(Base.Settings)`"
        )
        raise SettingError(f"{cls.__name__}.Settings has the wrong base class. {mend}", "kind")
    return found


def is_ours(cls: type) -> bool:
    return _is_our_module(cls.__module__)


@cache
def _is_our_module(name: str) -> bool:
    return name.partition(".")[0] in PACKAGES


def like(cls: type) -> str | None:
    """The kind of the nearest built-in agent that it derives from."""
    names = {path: kind for kind, path in AGENTS.items()}
    paths = (f"{parent.__module__}:{parent.__name__}" for parent in cls.__mro__)
    return next((names[path] for path in paths if path in names), None)


@cache
def installed() -> dict[str, EntryPoint]:
    """The kinds that installed packages offer."""
    return {point.name: point for point in entry_points(group=ENTRY_POINTS)}
