import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bidwire
from scenarios.loader import load_scenario
from scenarios.overrides import Override
from tests.helpers import by, inline

GOOD = """\
version: 1
rounds: 2
network: {loss: 0.0}
agents:
  - id: iso
    kind: nodal-iso
    lines:
      - {from: n1, to: n2, reactance: 0.1, limit: 100}
  - id: gen-1
    kind: generator
    market: iso
    node: n1
    capacity: 300
    marginal_cost: 15
    strategy: {kind: sa-q, price_step: 500}
  - id: con-1
    kind: consumer
    market: iso
    node: n2
    demand: {file: load.csv, column: demand}
    marginal_utility: 40
"""


def saved(text=GOOD, table="hour,demand\n0,80.5\n1,90\n"):
    for name, content in (("s.yaml", text), ("load.csv", table)):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return "s.yaml"


def agents_of(source, *sets):
    resolved = load_scenario(source, [Override.parse(text) for text in sets]).resolved
    return {agent["id"]: agent for agent in resolved["agents"]}


def demand_of(source):
    return load_scenario(source).blueprints[0].settings.demand.values


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("capacity:", "capcity:", "line 13: gen-1.capcity: there is no such setting. Did you mean 'capacity'?"),
        ("rounds:", "round:", "line 2: round: there is no such setting. Did you mean 'rounds'"),
        ("price_step", "prize_step", "line 15: gen-1.strategy.prize_step: there is no such setting. Did"),
        ("limit:", "limt:", "line 8: iso.lines.0.limt: there is no such setting. Did you mean 'limit'"),
        ("node: n2", "node: n3", "line 19: con-1.node: 'n3' is not a node of 'iso'. Use one of: n1, n2."),
        ("    node: n2\n", "", "line 16: con-1.node: this is missing. Use one of: n1, n2."),
        ("id: con-1", "id: gen-1", "line 16: the id 'gen-1' is already used at s.yaml, line 9. Rename"),
        ("300", "-300", "line 13: `gen-1.capacity` must be 0 or more. It is '-300'."),
        ("300", ".nan", "line 13: `gen-1.capacity` must be a number, or a column"),
        ("300", "inf", "line 13: `gen-1.capacity` must be a finite number. It is 'inf'."),
        ("300", "300 MW", "line 13: `gen-1.capacity` must be a number, or a column such as `{file: load.csv, column: mw}`. It is '300 MW'."),
        ("300", "true", "line 13: `gen-1.capacity` must be a number, or a column"),
        ("300", "300\n    minimum: 301", "line 14: `gen-1.minimum` must not exceed the capacity"),
        ("300", "300\n    capacity: 5", "line 14: 'capacity' is given twice"),
        ("300", "300\n    availability: 90", "line 14: `gen-1.availability` must be 1 or less. It is '90'."),
        ("    capacity: 300\n", "", "line 9: gen-1.capacity: this is missing"),
        ("load.csv", "lod.csv", "line 20: con-1.demand.file: there is no file lod.csv"),
        ("rounds: 2", "rounds: 3", "line 20: con-1.demand: load.csv has 2 rows, but the run has 3"),
        ("kind: generator", "kind: generater", "line 10: gen-1.kind: 'generater' is not a known kind"),
        ("sa-q", "saq", "line 15: gen-1.strategy.kind: 'saq' is not a known kind"),
        ("market: iso", "market: con-1", "line 11: gen-1.market: 'con-1' is not a market"),
        ("reactance: 0.1", "reactance: 0", "line 8: `iso.lines.0.reactance` must not be 0"),
        ("version: 1", "version: 2", "line 1: version: this bidwire reads version 1"),
        ("loss: 0.0", "loss: 1.1", "line 3: `network.loss`"),
        ("limit: 100}", "limit: 100", "line 9: this is not valid YAML"),
        ("    kind: generator", "\tkind: generator", "line 10: this is not valid YAML"),
        ("300", "!!python/object/apply:os.getpid []", "line 13: gen-1.capacity"),
    ],
)  # fmt: skip
def test_a_mistake_is_named_with_its_line_and_its_mend(old, new, said):
    with pytest.raises(bidwire.InputError, match=re.escape(f"s.yaml, {said}")):
        load_scenario(saved(GOOD.replace(old, new, 1)))


@pytest.mark.parametrize("name", ["NO", "7", "007", "1.10", "1e3", "true", "2024-01-01"])
def test_a_name_stays_as_it_was_written(name):
    results = inline(saved(GOOD.replace("n2", name).replace("con-1", name)))
    assert set(results.prices.node) == {"n1", name}
    assert set(results.payoffs.agent) == {"gen-1", name}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_reads_the_same_however_it_was_saved(encoding):
    text = GOOD.replace("n2", "Zürich")
    expected = agents_of(saved(text))
    assert agents_of(saved(text.replace("\n", "\r\n").encode(encoding))) == expected


@pytest.mark.parametrize(
    "table",
    [
        "hour;demand\r\n0;80,5\r\n1;90\r\n",
        "hour\tdemand\n0\t80.5\n1\t90".encode("utf-16"),
        "\ufeffLoad of 2024,\n\n Hour , Demand \n0, 80.5\n\n1,90\n\n",
        'demand\n"80.5"\n9e1\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(table):
    assert tuple(demand_of(saved(table=table))) == (80.5, 90)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("hour,demand\n0,\n1,90", "line 2: `demand` must be a number. It is empty"),
        ("north,demand\n1,80\n,\n3,90", "line 3: `demand` must be a number. It is empty"),
        ("demand\n80\n\n90", "line 3: `demand` must be a number. It is empty"),
        ("hour,demand\n0,80\n1,n/a", "line 3: `demand` must be a number. It is 'n/a'"),
        ("hour,demand\n0,80,5\n1,90", "line 2: there are more cells than headers"),
        ("hour;demand\n0;1.250\n1;990", "line 2: in '1.250', the '.' could mark thousands"),
        ("hour,demand,demand\n0,1,2\n1,1,2", "two columns are called 'demand'"),
        ("hour,load\n0,1\n1,1", "no column is headed 'demand'. Use one of: hour, load."),
    ],
)
def test_a_doubtful_table_is_named_with_its_row(table, said):
    with pytest.raises(bidwire.InputError, match=f"load.csv.*{re.escape(said)}"):
        load_scenario(saved(table=table))


def test_set_reaches_top_level_fields_patterns_lists_and_bare_kinds():
    agents = agents_of(
        "two-node-competitive",
        *("gen-*.strategy=sa-q", "gen-2.strategy.cooling=0.5", "iso.lines.0.limit=7", "seed=4"),
    )
    assert [agents[f"gen-{k}"]["strategy"]["cooling"] for k in (1, 2)] == [0.99, 0.5]
    assert agents["con-1"]["strategy"] == {"kind": "truthful"}
    assert agents["iso"]["lines"][0]["limit"] == 7


POPULATIONS = """
agents:
  - {id: iso, kind: nodal-iso}
  - &unit {kind: generator, market: iso, marginal_cost: 5, table: load.csv}
  - {id: home, kind: consumer, market: iso, count: 2, demand: 3, marginal_utility: 50}
"""


def test_a_population_is_one_entry_and_any_member_can_be_changed():
    source = saved(POPULATIONS, "ID,Capacity,Marginal cost,# note\na,4,,old\nb,9,20,\n")
    results = inline(source, set={"home.count": 3, "home.demand": 2, "home-3.demand": 1})
    quantities = {"a": 4, "b": 1, "home-1": 2, "home-2": 2, "home-3": 1}
    assert by(results.awards, "agent", "quantity") == quantities


def test_a_mistake_in_a_table_of_agents_or_lines_names_the_row():
    with pytest.raises(
        bidwire.InputError, match=r"load.csv, line 3: `b.capacity` must be 0 or more. It is '-9'"
    ):
        load_scenario(saved(POPULATIONS, "id,capacity\na,4\nb,-9\n"))
    with pytest.raises(bidwire.InputError, match="has no rows"):
        load_scenario(saved(POPULATIONS, "id,capacity\n"))
    source = saved(
        "agents: [{id: iso, kind: nodal-iso, lines: {file: load.csv}}]",
        "from,to,reactance\na,b,1\nb,c,x",
    )
    with pytest.raises(bidwire.InputError, match=r"load.csv, line 3: `iso.lines.1.reactance`"):
        load_scenario(source)


def test_merged_defaults_can_be_overridden_for_one_agent_alone():
    text = """
agents:
  - {id: iso, kind: nodal-iso}
  - &unit {id: a, kind: generator, market: iso, capacity: 1, marginal_cost: 5, strategy: {kind: sa-q}}
  - {<<: *unit, id: b}
"""
    agents = agents_of(saved(text), "b.strategy.cooling=0.5")
    assert [agents[name]["strategy"]["cooling"] for name in "ab"] == [0.99, 0.5]


WORDS = re.findall(r"[\w.-]+|\s+|.", GOOD)
JUNK = ["", "[]", "{}", "[a]", "{a: b}", "~", "-1", "1e400", "*x", "&x", "'", ":", "\n", "count", "table", "<<"]  # fmt: skip


@pytest.mark.long
@settings(max_examples=400)
@given(
    st.dictionaries(st.integers(0, len(WORDS) - 1), st.sampled_from(JUNK), min_size=1, max_size=2)
)
def test_a_damaged_scenario_is_refused_or_valid_and_never_a_traceback(damage):
    source = saved("".join(damage.get(place, word) for place, word in enumerate(WORDS)))
    try:
        outcome = "valid" if load_scenario(source).blueprints else "empty"
    except bidwire.InputError as error:
        outcome = str(error)
    assert outcome.startswith(("valid", "s.yaml", "load.csv"))
