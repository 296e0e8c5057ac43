"""The scenario's `protocol`: which one it names, and the parts that it gives the agents."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from pydantic import GetPydanticSchema, ValidationInfo
from pydantic_core import core_schema

from actors import kinds
from actors.agent import AgentSettings
from actors.coordination import agents
from actors.coordination.protocol import COORDINATOR, Party, Protocol, SealedBids
from actors.participants.customer import Customer
from actors.participants.traders import Consumer, Generator
from actors.runtime.recipes import Blueprint
from actors.settings import SettingError, Settings
from actors.streams import random_stream
from protocols.coordination import RETAIL
from protocols.local import WHOLESALE

_SUPPLIER_REACH = 0.1  # the share of the households that is linked to each supplier
_BUILT_IN_ONLY = (
    "this protocol would replace your own class of '{}'. Use the protocol sealed-bids, or give "
    "that agent a built-in kind"
)


@dataclass(frozen=True)
class ProtocolChoice:
    kind: str
    cls: type[Protocol]
    settings: Settings

    def dump(self) -> dict[str, Any]:
        return {"kind": self.kind} | self.settings.model_dump(mode="json")


def _choose(value: Any, info: ValidationInfo) -> ProtocolChoice:
    fields = dict(value) if isinstance(value, dict) else {"kind": value}
    cls, kind = kinds.choose(fields.pop("kind", None), kinds.PROTOCOLS, (Protocol,), info.context)
    if not kinds.is_ours(cls):
        _check(cls)
    return ProtocolChoice(kind, cls, cls.Settings.model_validate(fields))


CHOICE = GetPydanticSchema(
    lambda *_: core_schema.with_info_plain_validator_function(
        _choose, serialization=core_schema.plain_serializer_function_ser_schema(ProtocolChoice.dump)
    )
)


def _check(protocol: type[Protocol]) -> None:
    name = protocol.__name__
    if not hasattr(protocol, "conversation"):
        raise SettingError(f"{name} has no `conversation`. Give it one", "kind")
    if hasattr(protocol, "neighbours"):
        fault = f"{name}.neighbours would be ignored. Make it a field of {name}.Settings"
        raise SettingError(fault, "kind")
    types: dict[str, object] = {"Ack": None}  # the results know a message by its name alone
    for rule in (*WHOLESALE.rules, *RETAIL.rules, *protocol.conversation.rules):
        if types.setdefault(rule.message.__name__, rule.message) is not rule.message:
            fault = f"another message is already called '{rule.message.__name__}'. Rename yours"
            raise SettingError(f"{name}: {fault}", "kind")


def cast(choice: ProtocolChoice, blueprints: list[Blueprint], seed: int) -> list[Blueprint]:
    """The agents as they run under a protocol. A `SettingError` says why they cannot."""
    protocol, by_id = choice.cls, {settings.id: settings for _, settings in blueprints}
    if protocol is SealedBids:
        return blueprints
    from actors.operators.local_market import LocalMarketSettings  # its solver is slow to import
    from actors.operators.retailer import Retailer

    local = {s.id: s for _, s in blueprints if isinstance(s, LocalMarketSettings)}
    if own := [s.id for cls, s in blueprints if s.id in local and not kinds.is_ours(cls)]:
        raise SettingError(_BUILT_IN_ONLY.format(own[0]), "protocol")
    tops = sorted({market.contacts()["market"] for market in local.values()})
    if len(tops) != 1:
        raise SettingError(
            "this protocol needs local markets that all buy from the same wholesale market",
            "protocol",
        )
    if vars(by_id[tops[0]]).get("links"):
        raise SettingError(
            f"this protocol works with a single price. Remove the `links` of '{tops[0]}'",
            "protocol",
        )
    if limited := [name for name, s in local.items() if s.feeder_limit is not None]:
        fault = (
            "only the protocol sealed-bids can respect a `feeder_limit`. Remove the "
            f"`feeder_limit` of '{limited[0]}'"
        )
        raise SettingError(fault, "protocol")
    if protocol.trader and (busy := [s.id for _, s in blueprints if len(s.contacts()) > 1]):
        fault = (
            f"under this protocol a supplier can trade in only one market, but '{busy[0]}' is in "
            "several"
        )
        raise SettingError(f"{fault}. Use another protocol", "protocol")
    if COORDINATOR in by_id:
        raise SettingError(
            f"this protocol needs the id '{COORDINATOR}' for itself. Rename the agent that has it",
            "protocol",
        )

    parts: dict[type, tuple[Any, Any, type[Party] | None]] = {
        Customer: (agents.Household, agents.HouseholdSettings, protocol.customer),
        Generator: (agents.Supplier, agents.SupplierSettings, protocol.trader),
        Consumer: (agents.Supplier, agents.BuyerSettings, protocol.trader),
    }
    classes = {settings.id: cls for cls, settings in blueprints}

    def members(role: str, markets: Collection[str]) -> list[str]:
        """A plan that left any of them out would be for another market."""
        found = [
            s.id for c, s in blueprints if c.role == role and s.contacts().get("market") in markets
        ]
        for name in (n for n in found if classes[n] not in parts or by_id[n].links_hours):
            if not kinds.is_ours(classes[name]):
                raise SettingError(_BUILT_IN_ONLY.format(name), "protocol")
            fault = (
                f"this protocol cannot include '{name}', and would plan as if that agent did not "
                "exist"
            )
            raise SettingError(
                f"{fault}. Use sealed-bids or price-signal, or remove the agent", "protocol"
            )
        return found

    homes, suppliers = (
        members("customer", local),
        members("trader", tops) if protocol.trader else [],
    )
    joins = _links(homes, suppliers, getattr(choice.settings, "neighbours", 0), seed)
    neighbours = defaultdict(set, {name: set(others) for name, others in joins.items()})
    for name, others in joins.items():
        for other in others:
            neighbours[other].add(name)
    deadline = min(market.gate_closure_ms for market in local.values()) - 1

    def part(model: Any, own: AgentSettings | None, party: type[Party] | None) -> Any:
        given = dict(own) if own else {"id": COORDINATOR, "market": tops[0]}
        hub = [COORDINATOR] if own and protocol.coordinator else []
        return model.model_construct(
            **given,
            party=party,
            rules=choice.settings,
            talk=protocol.conversation,
            neighbours=tuple(sorted(neighbours[given["id"]])),
            joins=(*joins.get(given["id"], ()), *hub),
            deadline_ms=deadline,
        )

    changed = {name: Blueprint(Retailer, settings) for name, settings in local.items()}
    for name in homes + suppliers:
        player, model, party = parts[classes[name]]
        changed[name] = Blueprint(player, part(model, by_id[name], party))
    found = [changed.get(blueprint.settings.id, blueprint) for blueprint in blueprints]
    if protocol.coordinator:
        found.append(
            Blueprint(agents.Coordinator, part(agents.PartSettings, None, protocol.coordinator))
        )
    return found


def _links(homes: list[str], suppliers: list[str], count: int, seed: int) -> dict[str, list[str]]:
    """The households whose conversation each agent joins. Random rings keep them all connected."""
    joins: defaultdict[str, list[str]] = defaultdict(list)
    rng = random_stream(seed, "\0neighbours")
    for _ in range(count // 2 if len(homes) > 1 else 0):
        ring = [homes[place] for place in rng.permutation(len(homes))]
        for name, following in zip(ring, ring[1:] + ring[:1], strict=True):
            joins[name].append(following)
    reach = min(len(homes), max(count, round(_SUPPLIER_REACH * len(homes)))) if count else 0
    for name in suppliers:
        joins[name] = [homes[place] for place in rng.permutation(len(homes))[:reach]]
    return joins
