"""Electricity markets as independent agents that exchange messages.

What this module exports is the public API. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bidwire._siblings import import_siblings

if TYPE_CHECKING:
    from actors.agent import Agent as Agent
    from actors.agent import Context as Context
    from actors.agent import MarketError as MarketError
    from actors.coordination.protocol import Party as Party
    from actors.coordination.protocol import Protocol as Protocol
    from actors.learning.learner import Learner as Learner
    from actors.operators.auction import Auction as Auction
    from actors.operators.auction import Lot as Lot
    from actors.operators.later_market import LaterMarket as LaterMarket
    from actors.participants.bidders.bidder import Bidder as Bidder
    from actors.participants.bidders.position import PositionBidder as PositionBidder
    from actors.participants.planning.forecasts import Forecast as Forecast
    from actors.participants.strategies.strategy import Menu as Menu
    from actors.participants.strategies.strategy import Strategy as Strategy
    from actors.runtime.failure import RunError as RunError
    from actors.settings import PriceSeries as PriceSeries
    from actors.settings import SettingError as SettingError
    from actors.settings import Settings as Settings
    from actors.settings import value_at as value_at
    from bidwire.analysis.analyzing import analyze as analyze
    from bidwire.built_ins import built_in as built_in
    from bidwire.checking import check as check
    from bidwire.comparing import compare as compare
    from bidwire.environments import gym_env as gym_env
    from bidwire.environments import parallel_env as parallel_env
    from bidwire.experiments.sweep_results import SweepResults as SweepResults
    from bidwire.experiments.sweep_results import load_sweep as load_sweep
    from bidwire.experiments.sweeping import sweep as sweep
    from bidwire.results import Results as Results
    from bidwire.results import load as load
    from bidwire.running import replay as replay
    from bidwire.running import resume as resume
    from bidwire.running import run as run
    from bidwire.training.record import Training as Training
    from bidwire.training.record import load_training as load_training
    from bidwire.training.training import train as train
    from protocols.auction import Award as Award
    from protocols.auction import Call as Call
    from protocols.auction import Dated as Dated
    from protocols.auction import Rejection as Rejection
    from protocols.auction import SealedBid as SealedBid
    from protocols.auction import Statement as Statement
    from protocols.auction import Step as Step
    from protocols.auction import Trade as Trade
    from protocols.auction import sealed_bids as sealed_bids
    from protocols.conversation import Conversation as Conversation
    from protocols.conversation import Rule as Rule
    from protocols.energy import Bid as Bid
    from protocols.energy import CallForBids as CallForBids
    from protocols.energy import Prices as Prices
    from protocols.message import Message as Message
    from protocols.records import Chart as Chart
    from protocols.records import Metric as Metric
    from protocols.records import Table as Table
    from scenarios.places import InputError as InputError

__version__ = "0.8.0"

# Imported on first use, so that `bidwire --help` need not wait for pandas.
_NAMES = {
    "actors.agent": ["Agent", "Context", "MarketError"],
    "actors.operators.later_market": ["LaterMarket"],
    "actors.participants.bidders.position": ["PositionBidder"],
    "actors.coordination.protocol": ["Party", "Protocol"],
    "actors.learning.learner": ["Learner"],
    "actors.participants.strategies.strategy": ["Menu", "Strategy"],
    "actors.operators.auction": ["Auction", "Lot"],
    "actors.participants.bidders.bidder": ["Bidder"],
    "actors.participants.planning.forecasts": ["Forecast"],
    "bidwire.comparing": ["compare"],
    "protocols.records": ["Chart", "Metric", "Table"],
    "actors.runtime.failure": ["RunError"],
    "actors.settings": ["PriceSeries", "SettingError", "Settings", "value_at"],
    "bidwire.analysis.analyzing": ["analyze"],
    "bidwire.built_ins": ["built_in"],
    "bidwire.checking": ["check"],
    "bidwire.environments": ["gym_env", "parallel_env"],
    "bidwire.experiments.sweep_results": ["SweepResults", "load_sweep"],
    "bidwire.experiments.sweeping": ["sweep"],
    "bidwire.results": ["Results", "load"],
    "bidwire.running": ["replay", "resume", "run"],
    "bidwire.training.record": ["Training", "load_training"],
    "bidwire.training.training": ["train"],
    "protocols.auction": [
        "Award",
        "Call",
        "Dated",
        "Rejection",
        "SealedBid",
        "Statement",
        "Step",
        "Trade",
        "sealed_bids",
    ],
    "protocols.conversation": ["Conversation", "Rule"],
    "protocols.energy": ["Bid", "CallForBids", "Prices"],
    "protocols.message": ["Message"],
    "scenarios.places": ["InputError"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
# `import *` leaves out the environments, which need an extra.
__all__ = ["__version__", *(name for name in _HOMES if not name.endswith("_env"))]

import_siblings()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bidwire' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
