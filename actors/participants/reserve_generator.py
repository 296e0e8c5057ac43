"""A power plant that sells energy and spinning reserve."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from actors.agent import Context
from actors.kinds import JOINT_STRATEGIES
from actors.participants.choice import StrategyChoice, strategies
from actors.participants.joint_strategies import Asking, JointMenu, JointOpportunity
from actors.participants.participant import Participant, ParticipantSettings
from actors.settings import SettingError
from protocols.auction import Step, Trade
from protocols.joint import JointCall, JointOffer


class ReserveGeneratorSettings(ParticipantSettings):
    strategy: Annotated[StrategyChoice, strategies(JOINT_STRATEGIES, JointMenu)] = Field(
        "truthful", validate_default=True
    )
    """How it sets its intercept and its reserve price. The slope is always the true one."""
    capacity: float = Field(ge=0, le=1e9)
    """The most energy and reserve together, in MW."""
    marginal_cost: float
    """The cost of the first MW, per MWh."""
    cost_slope: float = Field(0.0, ge=0)
    """The rise in marginal cost with each MW of output."""
    reserve_capacity: float = Field(ge=0)
    """The most reserve, in MW."""
    reserve_cost: float = Field(0.0, ge=0)
    """The cost of holding reserve, per MW and hour, apart from the energy not sold."""

    @model_validator(mode="after")
    def _reserve_fits(self) -> Self:
        if self.reserve_capacity > self.capacity:
            mend = f"lower it to the capacity, {self.capacity:g}, or less"
            raise SettingError(mend, "reserve_capacity")
        return self


class ReserveGenerator(Participant):
    """Sells energy and reserve to a `joint-iso`. Its payoff is its revenue less its costs."""

    Settings = ReserveGeneratorSettings
    settings: ReserveGeneratorSettings
    role = "unit"

    def bid(self, ctx: Context, call: JointCall) -> JointOffer:
        unit = self.settings
        costs = Asking(unit.marginal_cost, unit.reserve_cost)
        asking = self.ask(JointOpportunity(call, costs, unit.cost_slope * unit.capacity))
        capacity, room = unit.capacity, call.price_cap - asking.intercept
        if 0 <= room < unit.cost_slope * capacity - 1e-9:  # hold back the MW beyond the cap
            capacity = room / unit.cost_slope
        return JointOffer(
            round=call.round,
            period=call.period,
            capacity=capacity,
            intercept=asking.intercept,
            slope=unit.cost_slope,
            reserve_capacity=min(unit.reserve_capacity, capacity),
            reserve_price=asking.reserve_price,
        )

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        unit, (energy, reserve) = self.settings, trades
        fuel = Step(unit.capacity, unit.marginal_cost, unit.cost_slope).area(energy.quantity)
        return energy.payment + reserve.payment - fuel - unit.reserve_cost * reserve.quantity
