"""A quick run of every market on real Ray. tests/actors/test_on_ray.py has the long ones."""

import pytest

import bidwire
from scenarios.bench import _BENCHES
from tests.helpers import inline


@pytest.mark.parametrize(
    "name",
    [
        "1-nodal",
        "2-local",
        "4-joint",
        "5-tender",
        "7-day-ahead",
        "8-coupled",
        "9-exchange",
        "9-intraday",
        "9-real-time",
    ],
)
def test_two_ray_actors_give_the_inline_result(shared_ray, name):
    source = _BENCHES / f"{name}.yaml"
    results = bidwire.run(source, rounds=2, actors=2)
    assert results.manifest["placement"]["ray_actors"] == 2
    assert results.digest == inline(source, rounds=2).digest
