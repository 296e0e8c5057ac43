"""A population that is kept whole gives the result of one that is spelled out."""

import json
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bidwire
from actors.runtime.columns import as_table, in_step
from actors.streams import random_stream, random_streams
from bidwire.storage.writer import Writer
from scenarios.loader import load_scenario
from scenarios.overrides import Override
from tests.helpers import assert_same

SMALL = {"customers.count": 23, "local.count": 2}


def city(changes=(), **options):
    return bidwire.run(
        "local-dr-city", set=SMALL | dict(changes), **{"runtime": "inline"} | options
    )


def stored(results):
    return json.loads((results.folder / "manifest.json").read_text())


@pytest.mark.parametrize(
    ("changes", "is_whole"),
    [
        ({"record": "all", "customers.seed": 4}, True),
        (
            {"customers-*.penalty": 50, "network": {"links": [{"from": "customers", "loss": 0.3}]}},
            True,
        ),
        ({"customers-14.penalty": 5}, False),
        ({"*rs-1?.penalty": 5}, False),
        ({"network": {"partitions": [{"agents": ["customers-20"]}]}}, False),
    ],
    ids=range(5),
)
def test_cohorts_change_nothing(changes, is_whole, monkeypatch):
    expected = city(changes)
    monkeypatch.setattr("actors.runtime.plan.CROWD", 10)
    results = city(changes, actors=4)
    assert stored(results)["format"] == (2 if is_whole else 1)
    assert_same(results, expected)
    assert results.manifest["scenario"] == expected.manifest["scenario"]
    names = [
        sorted(name for host in r.manifest["placement"]["hosts"] for name in host)
        for r in (results, expected)
    ]
    assert names[0] == names[1]


@pytest.mark.long
def test_a_stored_cohort_can_be_replayed_and_reported(monkeypatch):
    monkeypatch.setattr("actors.runtime.plan.CROWD", 10)
    results = city()
    monkeypatch.undo()
    assert bidwire.replay(results.folder, out=results.folder / "again").digest == results.digest
    assert "29 agents" in results._repr_html_()
    assert results.charts()


@pytest.mark.parametrize(
    "other", [{"id": "c-6000"}, {"id": "c", "member_numbers": [5999, 6001, 1]}]
)
def test_an_id_that_a_cohort_also_has_is_refused(other):
    home = {"kind": "customer", "market": "local"}
    markets = [
        {"id": "w", "kind": "wholesale"},
        {"id": "local", "kind": "local-market", "market": "w"},
    ]
    agents = [*markets, home | {"id": "c", "count": 6000}, home | other]
    with pytest.raises(bidwire.InputError, match="the id 'c-6000' is already used"):
        load_scenario({"round_length": "day", "rounds": 1, "agents": agents})


def test_the_drivers_plan_does_not_grow_with_the_households():
    def peak(count):
        tracemalloc.start()
        scenario = load_scenario("local-dr-city", Override.each(SMALL | {"customers.count": count}))
        sizes, _ = [plan.size for plan in scenario.plan(4)], scenario.resolved
        assert (sum(sizes), max(sizes) - min(sizes)) == (scenario.size, sum(sizes) % 4 > 0)
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(5000)
    assert peak(5_000_000)[0] < 1.2 * peak(10_000)[0]


def test_streams_that_are_seeded_together_are_numpys_own():
    names = [f"c-{number}" for number in range(300)]
    for name, stream in zip(names, random_streams(7, names), strict=True):
        assert stream.bit_generator.state == random_stream(7, name).bit_generator.state
    one, other = random_streams(7, ["a"])[0], random_stream(7, "a")
    assert [one.spawn(2)[1].random() for _ in "12"] == [other.spawn(2)[1].random() for _ in "12"]


@given(
    st.lists(
        st.sets(st.tuples(st.integers(0, 3), st.text("aé€", max_size=3))), min_size=1, max_size=4
    ),
    st.integers(1, 5),
)
def test_sorted_tables_are_cut_at_the_same_keys(sources, size):
    tables = [
        as_table({"round": int, "agent": str}, ["round", "agent"], list(rows)) for rows in sources
    ]
    pieces = [[table.slice(0, 2), table.slice(2)] for table in tables]
    cuts = [
        [tuple(row.values()) for t in step for row in t.to_pylist()]
        for step in in_step(pieces, ["round", "agent"], size)
    ]
    assert [row for cut in cuts for row in sorted(cut)] == sorted(
        row for rows in sources for row in rows
    )
    assert max(map(len, cuts)) <= size * len(sources)


@pytest.mark.long
def test_a_crowds_rows_cross_the_driver_as_columns_and_give_the_inline_result(monkeypatch):
    def counted(self, rounds, journal):
        loose.append(
            sum(map(len, journal.rows.values())) + len(journal.traffic) + len(journal.learned)
        )
        return add(self, rounds, journal)

    sizes, loose, add = {"customers.count": 16_000}, [], Writer.add
    monkeypatch.setattr("actors.runtime.columns.ROWS", 3000)
    expected = city(sizes)
    monkeypatch.setattr(Writer, "add", counted)
    assert_same(city(sizes, runtime="ray", actors=2), expected)
    assert sum(loose) < 4000  # of over 100,000: a short table stays as it is


def test_rows_with_equal_keys_stay_together():
    table = as_table({"round": int}, ["round"], [(0,), (1,), (1,), (1,), (1,), (2,)])
    steps = in_step([[table.slice(0, 3), table.slice(3)]], ["round"], 2)
    assert [piece["round"].to_pylist() for [piece] in steps] == [[0, 1, 1, 1, 1], [2]]
