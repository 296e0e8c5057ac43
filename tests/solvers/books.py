"""Generated markets. Prices and quantities come from short lists, so that ties are common."""

from hypothesis import strategies as st

from solvers.grid import Grid, Line
from solvers.nodal import Order


@st.composite
def markets(draw, sloped=True, firm=True, most_nodes=5):
    def pick(*values):
        return draw(st.sampled_from(values))

    nodes = draw(st.integers(1, most_nodes))
    pairs = [(draw(st.integers(0, end - 1)), end) for end in range(1, nodes)]
    others = [(a, b) for a in range(nodes) for b in range(nodes) if a != b]
    pairs += (
        draw(st.lists(st.sampled_from(others), max_size=3)) if most_nodes > 2 and others else []
    )
    lines = [Line(a, b, pick(0.1, 0.2, 0.05), pick(None, 20, 50, 100)) for a, b in pairs]
    book = []
    for _ in range(draw(st.integers(2, 10))):
        sign, quantity = pick(1, -1), pick(50, 100, 150, 30, 0)
        slope = sign * pick(0, 0, 0.1, 0.02) if sloped else 0
        minimum = pick(0, 0, 0, 0, 0, quantity / 5, -20) if firm else 0
        node = draw(st.integers(0, nodes - 1))
        book.append(Order(node, sign, quantity, pick(10, 20, 30, 40, -10), slope, minimum))
    return Grid(nodes, tuple(lines)), book


def lost_welfare(book, accepted):
    pairs = zip(book, accepted, strict=True)
    return sum(o.sign * (o.price + o.slope * x / 2) * x for o, x in pairs)
