"""Damaged and outsized files are refused in words, or are still valid."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bidwire import InputError
from scenarios import limits
from scenarios.loader import load_scenario
from scenarios.yaml_text import parse_file
from tests.scenarios.tables import counting, demand, parquet, stamps, xlsx

TIMES = [datetime(2026, 3, 29, hour) for hour in (0, 1, 3)]
CSV = counting(stamps("2026-03-29", 8, 30, "%d.%m.%Y,%H:%M+01:00"), "date,time")
TABLES = {
    "csv": CSV.encode(),
    "tsv": CSV.replace(",", "\t").encode("utf-16"),
    "xlsx": xlsx(a=[["time", "demand"], *([time, 1.5] for time in TIMES)]),
    "parquet": parquet(time=TIMES, demand=[1.5] * 3, note=["a"] * 3),
}
SOURCES = {
    "s.yaml": b"""rounds: 2
agents:
  - {id: iso, kind: nodal-iso, lines: [{from: a, to: b, reactance: 0.1}]}
  - &g {id: g, count: 2, kind: generator, market: iso, node: a, capacity: 9, marginal_cost: 1}
  - {<<: *g, id: h, strategy: {kind: sa-q}}
""",
    "s.m": b"""function mpc = s
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 50 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 80 0; 2 0 0 0 0 1 100 1 80 0];
mpc.branch = [1 2 0 0.1 0 60 0 0 0 0 1];
mpc.gencost = [2 0 0 3 0.1 20 0 0; 1 0 0 2 0 0 80 900];
""",
}
JUNK = [b"", b"\0", b"\xff", b"\n", b'"', b"'", b",", b";", b"[", b"]", b"-", b"0", b"9" * 30, b"e999", b" NaN ", b" Inf ", b"*g", b"\\U"]  # fmt: skip
DAMAGE = st.lists(st.tuples(st.randoms(use_true_random=True), st.sampled_from(JUNK), st.integers(0, 3)), min_size=1, max_size=3)  # fmt: skip
CELLS = ["", "0", "1", "24", "-1", "1e14", "1e400", "nan", "46023.5", "20260329", "9999-12-31 24:00", "0001-01-01", "2026-03-29", "01/02/03", "31 Foo 2026", "2026-03-29T02:00Z", "02:00", "99999:00", "1.250", "x"]  # fmt: skip
HEADERS = ["time", "date", "hour", "period", "", "minute"]


def damaged(data, damage):
    for random, junk, cut in damage:
        at = random.randrange(len(data))
        data = data[:at] + junk + data[at + cut :]
    return data


@pytest.mark.parametrize("form", TABLES)
@settings(max_examples=100)
@given(damage=DAMAGE)
def test_a_damaged_table_is_refused_or_valid(form, damage):
    with suppress(InputError):
        assert len(demand(damaged(TABLES[form], damage), 4)) == 4


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from(HEADERS), min_size=2, max_size=2, unique=True),
    st.lists(st.tuples(st.sampled_from(CELLS), st.sampled_from(CELLS)), max_size=4),
    st.sampled_from([{}, {"time_zone": "Europe/London"}, {"time_column": "time"}]),
)
def test_any_times_are_refused_or_valid(headers, rows, options):
    with suppress(InputError):
        assert len(demand(counting(map(",".join, rows), ",".join(headers)), 2, **options)) == 2


@pytest.mark.parametrize("name", SOURCES)
@settings(max_examples=150)
@given(damage=DAMAGE)
def test_a_damaged_scenario_or_case_is_refused_or_valid(name, damage):
    Path(name).write_bytes(damaged(SOURCES[name], damage))
    with suppress(InputError):
        assert load_scenario(name).blueprints


@pytest.mark.parametrize("name", SOURCES)
def test_the_sources_are_valid_before_the_damage(name):
    Path(name).write_bytes(SOURCES[name])
    assert load_scenario(name).blueprints


def test_yaml_builds_no_python_objects():
    assert parse_file("a: !!python/object/apply:os.mkdir [made]", "s") == {"a": ["made"]}
    assert not Path("made").exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a: " + "[" * 200, "nested more than 100 levels deep"),
        ("a: &a [*a]", "an alias contains itself"),
        ("a0: &a0 x\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(200)), "is nested more"),
        ("a0: &a0 x\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40)), "aliases repeat"),
        ("agents:\n- {id: a, count: 6000000}\n- {id: b, count: 6000000}", "line 3: this makes 12,000,000 agents"),
    ],
    ids=["brackets", "a loop", "a chain", "doubling", "agents"],
)  # fmt: skip
def test_a_scenario_past_a_limit_is_refused(text, said):
    Path("s.yaml").write_text(text)
    with pytest.raises(InputError, match=said):
        load_scenario("s.yaml")


@pytest.mark.parametrize(("name", "said"), [("s.yaml", "100 MB"), ("s.m", "1,000 MB")])
def test_a_file_past_the_limit_is_refused_unread(name, said):
    with Path(name).open("wb") as file:
        file.truncate(1_000_000_001)
    with pytest.raises(InputError, match=f"is more than {said}"):
        load_scenario(name)


@pytest.mark.parametrize("form", ["xlsx", "parquet"])
def test_a_table_that_unpacks_past_the_limit_is_refused(form, monkeypatch):
    assert demand(TABLES[form], 4) == [1.5] * 4
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10)
    with pytest.raises(InputError, match="unpacks to more than"):
        demand(TABLES[form], 4)
