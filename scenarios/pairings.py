"""Which agents can join which markets."""

from collections.abc import Mapping
from typing import Any

from actors import kinds
from actors.agent import Agent
from actors.participants.bidders.position import PositionBidder
from actors.participants.trader import Trader
from actors.participants.traders import Storage
from actors.settings import SettingError, suggest


def fits(member: type[Agent], field: str, operator: type[Agent]) -> bool:
    """Whether the member's setting `field` can name that operator."""
    if not (operator.conversation and member.role in operator.conversation.hearers(operator.role)):
        return False
    if not issubclass(member, Trader):
        return True
    if operator.role == "firm" or field == "owner":
        return operator.role == "firm" and field == "owner"
    if field.startswith(kinds.LATER):
        settings: Any = member.Settings
        return issubclass(settings.bidder_for(operator), PositionBidder)
    is_stuck = issubclass(member, Storage) and not operator.clears_in_turn
    return operator.product in kinds.CONTACTS[field] and not is_stuck


def kinds_that_fit(member: type[Agent], field: str) -> list[str]:
    return [kind for kind in kinds.AGENTS if fits(member, field, kinds.find(kind, kinds.AGENTS))]


def check_pairing(
    member: type[Agent], field: str, market: str, classes: Mapping[str, type[Agent]]
) -> None:
    """Raise a `SettingError` that names the markets that fit, unless this one does."""
    if market in classes and fits(member, field, classes[market]):
        return
    path = field.split(".", 1)
    open_to = [name for name, cls in classes.items() if fits(member, field, cls)]
    mend = suggest(market, open_to) if open_to else "Add one."
    if built_in := kinds_that_fit(member, field):
        mend = f"The agent's `{path[0]}` can be of the kinds {', '.join(built_in)}. {mend}"
    fields = (*kinds.CONTACTS, kinds.LATER)
    others = (f for f in fields if market in classes and fits(member, f, classes[market]))
    mend += "".join(f" Or name '{market}' as its `{other}`." for other in others)
    raise SettingError(f"'{market}' is not a market that this agent can join. {mend}", *path)
