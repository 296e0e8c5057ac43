"""The system operator of a joint market for energy and spinning reserve."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field

from actors.agent import AgentSettings, Context
from actors.operators.auction import Auction, AuctionSettings, Entry, Lot, step_fault
from actors.operators.books import check_equal, check_within
from actors.operators.procurement import record_purchase
from actors.settings import Name, Series, SettingError, series, suggest, value_at
from protocols.auction import Step, Trade
from protocols.joint import JOINT, JointCall, JointOffer, JointPrices
from solvers import joint
from solvers.joint_types import Needs, Offer
from solvers.programme import TOLERANCE
from solvers.ties import PriceRule

_PRODUCTS = ("energy", "reserve")


class JointIsoSettings(AuctionSettings):
    demand: Annotated[Series, series(ge=0, le=1e9)]
    """The load to cover, in MW."""
    reserve_share: float = Field(0.1, ge=0)
    """The spinning reserve needed, as a share of the load."""
    price_cap: float = Field(3000.0, gt=0, le=1e9)
    """The most that an offer of energy may name, per MWh. The least is minus this."""
    reserve_price_cap: float = Field(3000.0, gt=0, le=1e9)
    """The most that an offer of reserve may name, per MW and hour. The least is 0."""
    settlement: Literal["pay-as-bid", "marginal"] = "pay-as-bid"
    """Pay each its own offer and post the highest accepted, or pay and post the duals."""
    price_rule: PriceRule = "highest"
    """Which duals to take where several are valid."""
    last_resort: tuple[Name, ...] = ()
    """The units that lose every tie, such as an external supplier."""

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        for name in self.last_resort:
            if name not in members:
                fault = f"'{name}' is not a unit of this market. {suggest(name, members)}"
                raise SettingError(fault, self.id, "last_resort")
        return self


class JointIso(Auction[JointOffer]):
    """Buys each hour's energy and spinning reserve together, at the least cost as offered."""

    Settings = JointIsoSettings
    settings: JointIsoSettings
    conversation = JOINT

    def call(self, ctx: Context, gate_closure: int) -> JointCall:
        return JointCall(
            round=ctx.round,
            period=self.period,
            gate_closure=gate_closure,
            price_cap=self.settings.price_cap,
            reserve_price_cap=self.settings.reserve_price_cap,
        )

    def lots(self, bid: JointOffer) -> Sequence[Lot]:
        energy, reserve = _steps(bid)
        return Lot("energy", (energy,)), Lot("reserve", (reserve,))

    def bid_of(self, lots: Sequence[Lot], round: int, period: int) -> JointOffer:
        [energy], [reserve] = (lot.steps for lot in lots)
        values = round, period, *energy[:3], *reserve[:2]
        return JointOffer.model_validate(dict(zip(JointOffer.model_fields, values, strict=True)))

    def objection(self, bid: JointOffer) -> str | None:
        (energy, reserve), cap = _steps(bid), self.settings.price_cap
        if fault := step_fault(energy, "sell", -cap, cap):
            return f"the energy offer {fault}"
        if fault := step_fault(reserve, "sell", 0, self.settings.reserve_price_cap):
            return f"the reserve offer {fault}"
        return (
            "it offers more reserve than capacity" if reserve.quantity > energy.quantity else None
        )

    def clear(self, ctx: Context, book: list[Entry[JointOffer]]) -> None:
        settings = self.settings
        load = value_at(settings.demand, ctx.round * ctx.hours + self.period)
        needs = Needs(load, settings.reserve_share * load)
        caps = Needs(settings.price_cap, settings.reserve_price_cap)
        offers = [
            Offer(
                *(bid.capacity, bid.intercept, bid.slope, bid.reserve_capacity, bid.reserve_price),
                last_resort=agent in settings.last_resort,
            )
            for agent, _, bid in book
        ]
        energy, reserve, duals = joint.clear(offers, needs, settings.price_rule, caps)
        covered = joint.coverable(offers, needs)
        check_equal("MW of energy bought and needed", energy, [covered.energy])
        check_equal("MW of reserve bought and needed", reserve, [covered.reserve])

        steps, posted = [_steps(entry.bid) for entry in book], []
        for k, amounts in enumerate((energy, reserve)):
            ends = (
                s[k].price + s[k].slope * x
                for s, x in zip(steps, amounts, strict=True)
                if x > TOLERANCE
            )
            highest = round(top, 9) if (top := max(ends, default=None)) is not None else None
            # Where nothing was accepted, the dual still says what one MW would cost.
            posted.append(
                duals[k] if highest is None or settings.settlement == "marginal" else highest
            )
            record_purchase(
                ctx, self.period, _PRODUCTS[k], needs[k], amounts, posted[k], highest, duals[k]
            )
        ctx.publish(
            JointPrices(round=ctx.round, period=self.period, energy=posted[0], reserve=posted[1])
        )

        trades = []
        for entry, own, e, r in zip(book, steps, energy, reserve, strict=True):
            check_within(entry.agent, 0, r, entry.bid.reserve_capacity)
            check_within(entry.agent, r, e + r, entry.bid.capacity)
            sale = self._trade("energy", own[0], e, posted[0])
            trades.append((sale, self._trade("reserve", own[1], r, posted[1])))
        self.settle(ctx, book, [((e,), (r,)) for e, r in zip(energy, reserve, strict=True)], trades)

    def _trade(self, product: str, step: Step, amount: float, posted: float) -> Trade:
        as_bid = amount and self.settings.settlement == "pay-as-bid"
        price = step.price + step.slope * amount / 2 if as_bid else posted
        return Trade(product, amount, price, price * amount + 0.0)


def _steps(bid: JointOffer) -> tuple[Step, Step]:
    return Step(bid.capacity, bid.intercept, bid.slope), Step(
        bid.reserve_capacity, bid.reserve_price
    )
