"""The system operator of a joint market for energy and spinning reserve."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Literal, Self

from pydantic import Field

from actors.agent import AgentSettings, Context
from actors.operators.auction import Auction, Entry, Lot, ReserveSettings, TimedSettings, step_fault
from actors.operators.books import check_equal, check_within
from actors.operators.energy_auction import NoDispatchError, softened
from actors.operators.procurement import record_purchase
from actors.settings import Name, Power, SettingError, suggest, value_at
from protocols.auction import SIGN, Step, Trade
from protocols.joint import JOINT, JointCall, JointOffer, JointPrices
from solvers import joint
from solvers.joint_types import Needs, Offer
from solvers.programme import TOLERANCE
from solvers.ties import PriceRule

_PRODUCTS = ("energy", "reserve")


class JointIsoSettings(ReserveSettings, TimedSettings):
    demand: Power = 0.0
    """A fixed load that the market must cover in addition to its consumers' load, in MW."""
    reserve_share: float = Field(0.1, ge=0)
    """The spinning reserve needed, as a share of the load. That load is `demand` plus all that the
    consumers bid for."""
    price_cap: float = Field(3000.0, gt=0, le=1e9)
    """The highest price that an offer of energy may have, per MWh. The lowest is minus this
    price."""
    reserve_price_cap: float = Field(3000.0, gt=0, le=1e9)
    """The highest price that an offer of reserve may have, per MW and hour. The lowest is 0."""
    settlement: Literal["pay-as-bid", "marginal"] = "pay-as-bid"
    """`pay-as-bid` pays each unit the price of its own offer, and publishes the highest accepted
    price. `marginal` pays and publishes the marginal prices (the dual values)."""
    price_rule: PriceRule = "highest"
    """Which marginal prices the market uses when a range of prices would clear it."""
    last_resort: tuple[Name, ...] = ()
    """The ids of the units that are accepted last when offers have equal prices, such as an
    external supplier."""

    def _price_cap(self) -> float:
        return self.price_cap

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        for name in self.last_resort:
            if name not in members:
                fault = f"'{name}' is not a unit of this market. {suggest(name, members)}"
                raise SettingError(fault, self.id, "last_resort")
        return self


class JointIso(Auction[JointOffer]):
    """Buys each period's energy and spinning reserve together, at the least cost as offered."""

    Settings = JointIsoSettings
    settings: JointIsoSettings
    conversation = JOINT
    bidders_by_side = dict.fromkeys(SIGN, "actors.participants.bidders.joint:JointBidder")

    def call(self, ctx: Context, gate_closure: int) -> JointCall:
        return JointCall(
            round=ctx.round,
            period=self.period,
            gate_closure=gate_closure,
            price_cap=self.settings.price_cap,
            reserve_price_cap=self.settings.reserve_price_cap,
            response_minutes=self.settings.response_minutes,
        )

    def lots(self, bid: JointOffer) -> Sequence[Lot]:
        reserve = Step(bid.reserve_capacity, bid.reserve_price)
        return Lot("energy", bid.steps, bid.side), Lot("reserve", (reserve,))

    def bid_of(self, lots: Sequence[Lot], round: int, period: int) -> JointOffer:
        (_, steps, side, _, _), (capacity, price, _, _) = lots[0], lots[1].steps[0]
        reserve = {"reserve_capacity": capacity, "reserve_price": price}
        return JointOffer(round=round, period=period, side=side, steps=steps, **reserve)

    def objection(self, bid: JointOffer) -> str | None:
        cap, reserve = self.settings.price_cap, Step(bid.reserve_capacity, bid.reserve_price)
        for step in bid.steps:
            if fault := step_fault(step, bid.side, -cap, cap):
                return f"the energy offer {fault}"
        if fault := step_fault(reserve, "sell", 0, self.settings.reserve_price_cap):
            return f"the reserve offer {fault}"
        room = sum(step.quantity - step.minimum for step in bid.steps)
        return "it offers more reserve than capacity" if reserve.quantity > room + 1e-9 else None

    def clear(self, ctx: Context, book: list[Entry[JointOffer]]) -> None:
        settings = self.settings
        load = value_at(settings.demand, ctx.round * ctx.periods + self.period)
        if _left(load, book) < -TOLERANCE:
            book = softened(book, ctx.is_ideal)
            if (left := _left(load, book)) < -TOLERANCE:
                fault = f"minimum outputs exceed all demand by {-left:g} MW"
                mend = "Lower a generator's minimum, or add demand."
                raise NoDispatchError(
                    f"no dispatch is feasible in period {self.period}: {fault}. {mend}"
                )
            ctx.log("warning", "minimums waived", period=self.period)
        bought = sum(
            max(s.quantity, 0) for _, _, bid in book if bid.side == "buy" for s in bid.steps
        )
        needs = Needs(max(_left(load, book), 0.0), settings.reserve_share * (load + bought))
        caps = Needs(settings.price_cap, settings.reserve_price_cap)
        parts = [_offers(bid, agent in settings.last_resort) for agent, _, bid in book]
        offers = [offer for own in parts for offer in own]
        raised, held, duals = joint.clear(offers, needs, settings.price_rule, caps)
        covered = joint.coverable(offers, needs)
        check_equal("MW of energy bought and needed", raised, [covered.energy])
        check_equal("MW of reserve bought and needed", held, [covered.reserve])

        cleared, accepted, reserve = zip(offers, raised, held, strict=True), [], []
        asked: tuple[list[float], list[float]] = [], []  # for the last MW of each that was bought
        for agent, _, bid in book:
            own = list(islice(cleared, len(bid.steps)))
            accepted.append(amounts := list[float]())
            reserve.append(sum(r for _, _, r in own))
            asked[1].extend([bid.reserve_price] * (reserve[-1] > TOLERANCE))
            for step, (offer, x, r) in zip(bid.steps, own, strict=True):
                check_within(agent, 0, r, offer.reserve_capacity)
                check_within(agent, r, x + r, offer.capacity)
                amounts.append(step.minimum + x if bid.side == "sell" else step.quantity - x)
                if x > TOLERANCE and (bid.side == "sell" and step.quantity > 0):
                    asked[0].append(offer.intercept + offer.slope * x)
        net = [SIGN[bid.side] * sum(own) for (_, _, bid), own in zip(book, accepted, strict=True)]
        wanted = load - sum(min(mw, 0.0) for mw in net), needs.reserve
        posted = []
        for k, amounts in enumerate(([max(mw, 0.0) for mw in net], reserve)):
            highest = round(max(asked[k]), 9) if asked[k] else None
            # Where nothing was accepted, the dual still says what one MW would cost.
            is_dual = highest is None or settings.settlement == "marginal"
            posted.append(price := duals[k] if is_dual else highest or 0.0)
            record_purchase(
                ctx, self.period, _PRODUCTS[k], wanted[k], amounts, price, highest, duals[k]
            )
        ctx.publish(
            JointPrices(round=ctx.round, period=self.period, energy=posted[0], reserve=posted[1])
        )
        awarded = [(own, (mw,)) for own, mw in zip(accepted, reserve, strict=True)]
        trades = [
            tuple(map(partial(self._trade, ctx.period_hours), self.lots(bid), own, posted))
            for (_, _, bid), own in zip(book, awarded, strict=True)
        ]
        self.settle(ctx, book, awarded, trades)

    def _trade(self, hours: float, lot: Lot, amounts: Sequence[float], price: float) -> Trade:
        """Under pay-as-bid a seller gets its own prices. Whoever buys pays the posted one."""
        total = sum(amounts)
        if total > 0 and lot.side == "sell" and self.settings.settlement == "pay-as-bid":
            steps = zip(lot.steps, amounts, strict=True)
            price = sum(x / total * (first + slope * x / 2) for (_, first, slope, _), x in steps)
        return Trade(lot.product, total, price, hours * price * total + 0.0)


def _left(load: float, book: list[Entry[JointOffer]]) -> float:
    """The MW needed, beyond the sellers' minimums, for the load and all that buyers bid for."""
    steps = ((bid.side, step) for _, _, bid in book for step in bid.steps)
    return load - sum(step.minimum if side == "sell" else -step.quantity for side, step in steps)


def _offers(bid: JointOffer, is_last_resort: bool) -> list[Offer]:
    """Each step as supply: a buyer supplies by using less. Reserve lies on the dearest steps."""
    lines = [
        (most - least, price + slope * (least if bid.side == "sell" else most), abs(slope))
        for most, price, slope, least in bid.steps
    ]
    left, reserve = bid.reserve_capacity, {}
    for number in sorted(range(len(lines)), key=lambda k: (-lines[k][1], -k)):
        reserve[number] = min(left, lines[number][0])
        left -= reserve[number]
    return [
        Offer(*line, reserve[k], bid.reserve_price, is_last_resort) for k, line in enumerate(lines)
    ]
