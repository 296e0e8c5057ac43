"""What an operator records when it buys a product on behalf of the whole system."""

from collections.abc import Sequence

from actors.agent import Context
from protocols.auction import SYSTEM
from protocols.records import PRICES, PROCUREMENT, PriceRow, ProcurementRow

_SLACK = 1e-6  # MW


def record_purchase(
    ctx: Context,
    period: int,
    product: str,
    required: float,
    amounts: Sequence[float],
    price: float,
    highest_offer: float | None,
    dual: float | None = None,
) -> None:
    """Record the posted price and the need. A shortfall is a warning, and the run goes on."""
    volume = round(sum(amounts, 0.0), 6)
    shortfall = required - volume if required - volume > _SLACK else 0.0
    if shortfall:
        ctx.log("warning", "shortfall", product=product, period=period, MW=round(shortfall, 6))
    ctx.record(PRICES, [PriceRow(period, product, SYSTEM, price, volume)])
    row = ProcurementRow(period, product, required, shortfall, highest_offer, dual)
    ctx.record(PROCUREMENT, [row])
