"""Clear generated books of the joint market, and prove each optimal by its duality gap."""

import random
import sys
from collections import Counter

from solvers import joint
from solvers.joint_types import JointClearing, Needs, Offer

CAPS = Needs(30, 10)
PAPER = (
    (1000, 16, 96e-5, 100),
    (1500, 18, 4e-4, 150),
    (800, 19, 422e-6, 80),
    (1200, 23, 826e-6, 120),
)


def generated(seed: int) -> tuple[list[Offer], Needs, str]:
    """Odd seeds draw from the study's menus, and even ones from round numbers that tie often."""
    draw = random.Random(seed)
    rule = draw.choice(["highest", "highest", "lowest", "midpoint"])
    if seed % 2:
        book = [
            Offer(
                mw, a + (30 - b * mw - a) * draw.randrange(15) / 14, b, r, draw.randint(1, 20) / 2
            )
            for mw, a, b, r in PAPER
            if draw.random() < 0.85
        ]
        book += [Offer(1e5, 30, 0, 1e4, 10, last_resort=True)] * (draw.random() < 0.7)
        load = draw.choice([0, 1500, 2500, 3000, 3500, 4200, 4500, 5000])
        return book, Needs(load, load / 10), rule
    book = []
    for _ in range(draw.randrange(8)):
        mw, slope = draw.choice([0, 50, 100, 200]), draw.choice([0, 0.01, 0.05, 0.1, 0.1])
        reserve = min(mw, draw.choice([0, 20, 50, 200])), draw.choice([0, 1, 2, 5])
        book.append(Offer(mw, draw.choice([10, 15, 20]), slope, *reserve, draw.random() < 0.2))
    return book, Needs(draw.choice([0, 50, 100, 200, 450]), draw.choice([0, 20, 50, 100])), rule


def cost(offer: Offer, energy: float, reserve: float) -> float:
    return (offer.intercept + offer.slope * energy / 2) * energy + offer.reserve_price * reserve


def best_profit(offer: Offer, price: float, reserve_price: float) -> float:
    """The most that a unit could make at these prices. The best output is one of a few."""
    margin = max(0.0, reserve_price - offer.reserve_price)
    outputs = [0, offer.capacity - offer.reserve_capacity, offer.capacity]
    if offer.slope:
        outputs += [(price - forgone - offer.intercept) / offer.slope for forgone in (0, margin)]
    return max(
        price * e - cost(offer, e, 0) + margin * min(offer.reserve_capacity, offer.capacity - e)
        for e in outputs
        if 0 <= e <= offer.capacity
    )


def faults(book: list[Offer], needs: Needs, clearing: JointClearing) -> tuple[float, float]:
    """The worst breach of a constraint, in MW, and the cost above the duals' lower bound."""
    energy, reserve, duals = clearing
    breaches, paid = [abs(sum(energy) - needs.energy), abs(sum(reserve) - needs.reserve)], 0.0
    for offer, e, r in zip(book, energy, reserve, strict=True):
        breaches += [-e, -r, r - offer.reserve_capacity, e + r - offer.capacity]
        paid += cost(offer, e, r)
    revenue = duals[0] * needs.energy + duals[1] * needs.reserve
    return max(breaches), paid - revenue + sum(best_profit(offer, *duals) for offer in book)


def main(books: int) -> None:
    seen, breach, gap = Counter[str](), 0.0, 0.0
    for seed in range(books):
        book, needs, rule = generated(seed)
        covered = joint.coverable(book, needs)
        # Asked for only what it can cover, the clearing gives the same dispatch and true duals.
        found = faults(book, covered, joint.clear(book, covered, rule, CAPS))
        breach, gap = max(breach, found[0]), max(gap, abs(found[1]))
        seen["short"] += covered != needs
        seen["with equal reserve offers"] += len({o.reserve_price for o in book}) < len(book)
    print(f"{books:,} books, {dict(seen)}: worst breach {breach:.1e} MW, worst gap {gap:.1e}")
    sys.exit(breach > 1e-5 or gap > 1e-3)


if __name__ == "__main__":
    main(100_000)
