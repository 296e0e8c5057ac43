"""The examples on real grids, and the map."""

import runpy
from pathlib import Path

import pytest

from scenarios.networks.reading import quiet_pypsa
from tests.helpers import ROOT, consumer, generator, inline, iso, line, simulate
from tests.scenarios.test_pypsa import random_network

pytestmark = pytest.mark.filterwarnings("ignore")


def test_the_map_draws_each_node_where_it_lies_and_marks_the_full_line():
    """At 60 degrees north, a degree of longitude is half as long as one of latitude."""
    Path("nodes.csv").write_text("bus,Longitude,Latitude\na,10,59\nb,14,61\n")
    grid = iso(lines=[line("a", "b", 30), line("b", "c")], coordinates={"file": "nodes.csv"})
    plants = generator("cheap", 99, 10, node="a"), generator("dear", 99, 40, node="b")
    _, full, nodes = (
        simulate(grid, *plants, consumer("town", 50, 90, node="c")).chart("congestion").data
    )
    assert (nodes.x, nodes.y, nodes.marker.color) == ((5, 7, None), (59, 61, None), (10, 40, 40))
    assert full.x == (5, 7, None)


@pytest.mark.long
def test_a_day_of_rts_gmlc_costs_what_nrel_published_and_is_dispatched_in_real_time():
    example = runpy.run_path(ROOT / "examples/rts-gmlc/rts.py")
    results = inline(example["scenario"](days=1, real_time=15))
    assert results.metrics["reserve.system_cost"] == pytest.approx(2.130e6, rel=0.02)
    true_load = example["Series"]("2020-07-05", 1, True).true(example["LOAD"]).sum(axis=1).mean()
    assert results.metrics["quantity.real-time.real-time"] == pytest.approx(true_load)
    assert results.flows.query("line == 'DC1'")["flow"].abs().max() <= 100
    assert not results.manifest["warnings"]["count"]


@pytest.mark.long
def test_owners_who_learn_raise_the_price_above_the_competitive_one():
    with quiet_pypsa() as pypsa:
        network = random_network(pypsa, 1)
        network.generators["owner"] = [f"firm-{k % 6}" for k in range(len(network.generators))]
        network.export_to_netcdf("grid.nc")
        example = runpy.run_path(ROOT / "examples/owners/owners.py")
        prices, owners = example["study"](example["peak_hour"]("grid.nc"), 200, Path("out"))
        assert example["synthetic_owners"](network).nunique() > 2
    assert prices["learning"]["mean by load"] > 1.1 * prices["competitive"]["mean by load"]
    assert len(owners) == 5
    assert owners["competitive", "regret"].max() > 0
