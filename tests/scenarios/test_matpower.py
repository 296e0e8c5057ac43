"""MATPOWER cases, generated here and compared with PYPOWER."""

import re
from pathlib import Path

import numpy as np
import pytest
from pypower.api import ppoption, rundcopf

import bidwire
from scenarios.loader import load_scenario
from tests.helpers import by, cli, inline

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


def meshed_case(seed, piecewise):
    """A congested grid with everything that real cases hold."""
    rng = np.random.default_rng(seed)
    n, units = 14, 9
    numbers = np.sort(rng.choice(np.arange(1, 99), n, replace=False))  # with gaps
    bus = np.tile([0.0, 1, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], (n, 1))
    bus[:, 0], bus[:, 2] = numbers, rng.uniform(10, 60, n)
    bus[0, 1], bus[-1, 1] = 3, 4  # the reference, and an isolated bus
    bus[3, 2], bus[4, 4] = -15, 6  # a negative load, and a shunt

    ends = [(k, (k + 1) % (n - 1)) for k in range(n - 1)] + [(0, 1), (n - 1, 2)]
    ends += [rng.choice(n - 1, 2, replace=False) for _ in range(8)]
    branch = np.tile([0.0, 0, 0.01, 0, 0, 0, 0, 0, 0, 0, 1, -360, 360], (len(ends), 1))
    branch[:, :2] = numbers[np.array(ends)]
    branch[:, 3], branch[:, 5] = rng.uniform(0.02, 0.2, len(ends)), rng.uniform(65, 100, len(ends))
    branch[2, 5], branch[3, 8], branch[4, 8:10], branch[-1, 10] = 0, 0.95, (1.04, -3), 0

    gen = np.zeros((units, 21))
    gen[:, 0] = numbers[[0, 1, 3, 5, 7, 9, 11, 11, n - 1]]
    gen[:, 5:8], gen[:, 8] = (1, 100, 1), rng.uniform(180, 300, units)
    gen[1, 9], gen[2, 9], gen[7, 7] = 25, -30, 0
    prices = rng.uniform(10, 60, units)
    prices[0], gen[0, 8] = 1, 600  # cheap and large enough to congest the lines around it
    if piecewise:
        mw = np.array([-30, 40, 120, 600])
        costs = [np.cumsum([90, *(np.diff(mw) * price * [1, 1.1, 1.3])]) for price in prices]
        gencost = [[1, 0, 0, 4, *np.column_stack([mw, cost]).ravel()] for cost in costs]
    else:
        gencost = [[2, 0, 0, 3, rng.choice([0, 0.02]), price, 50] for price in prices]
        gencost[0][4] = 0
    tables = {"bus": bus, "gen": gen, "branch": branch, "gencost": np.array(gencost, float)}
    return {"version": "2", "baseMVA": 50.0, **tables}


def saved(case):
    text = f"function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = {case['baseMVA']};\n"
    for name in ("bus", "gen", "branch", "gencost"):
        rows = "".join("\t".join(map(repr, row)) + ";\n" for row in case[name].tolist())
        text += f"mpc.{name} = [\n{rows}];\n"
    Path("grid.m").write_text(text)
    return "grid.m"


@pytest.mark.parametrize("piecewise", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_prices_dispatch_flows_and_costs_are_pypowers(seed, piecewise):
    case = meshed_case(seed, piecewise)
    results = inline(saved(case))
    solved = rundcopf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert solved["success"]

    prices = {f"{row[0]:.0f}": row[13] for row in solved["bus"] if row[1] != 4}
    assert np.ptp(list(prices.values())) > 1, "the grid should be congested"
    assert by(results.prices, "node", "price") == pytest.approx(prices, abs=1e-3)
    sales = results.awards.query("side == 'sell'")
    outputs = {f"gen-{k + 1}": row[1] for k, row in enumerate(solved["gen"][:7])}
    assert by(sales, "agent", "quantity") == pytest.approx(outputs, abs=1e-2)
    flows = sorted(row[13] for row in solved["branch"] if row[13])
    assert sorted(results.flows.flow) == pytest.approx(flows, abs=1e-2)
    profit = results.payoffs[results.payoffs.agent.str.startswith("gen")].payoff.sum()
    assert sales.payment.sum() - profit == pytest.approx(solved["f"], rel=1e-5)


@pytest.mark.parametrize("piecewise", [False, True])
def test_init_turns_a_case_into_tables_with_the_same_result(piecewise):
    assert cli("init", saved(meshed_case(0, piecewise)), "mine").exit_code == 0
    names = {path.name for path in Path("mine").iterdir()}
    assert names == {"scenario.yaml", "lines.csv", "generators.csv", "loads.csv"}
    options = {"rounds": 5, "set": {"gen-*.strategy": "sa-q"}}
    assert inline("mine/scenario.yaml", **options).digest == inline("grid.m", **options).digest


SMALL = """\
function mpc = small % it's small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0  0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 90 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 0 0 1 100 1 200 0;
    2 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
    1 2 0 0.1 0 60 0 0 0 0 1 -360 360;
];
mpc.gencost = [
    2 0 0 2 10 0;
    2 0 0 2 30 0;
];
"""


def dc_line(limits="-40 40", ends="1 2", losses="0 0"):
    return f"mpc.dcline = [{ends} 1 0 0 0 0 1 1 {limits} 0 0 0 0 {losses}];\n"


def small(old="", new=""):
    Path("small.m").write_text(SMALL.replace(old, new) if old else SMALL + new, newline="")
    return "small.m"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("mpc", "ppc"),
        ("1 2 0 0.1 0 60", "1, 2, 0, 1e-1, ... % goes on\n 0, 60,"),
        ("10 0;\n    2", "10 0; 2"),
        ("30 0;", "30 0;\n 2 0 0 2 99 0;\n 2 0 0 2 1 0; % reactive"),
        ("", "%{\nmpc.baseMVA = x;\n%}\nmpc.bus_name = {\n'50% [a}';\n'b';\n};\nend\n"),
        ("", "mpc.dcline = [1 2 0 0 0];"),
    ],
)
def test_a_case_reads_the_same_however_it_is_laid_out(old, new):
    assert by(inline(small(old, new)).awards, "agent", "quantity") == {
        "gen-1": 60,
        "gen-2": 30,
        "load-2": 90,
    }


def test_a_unit_that_must_consume_is_a_pump():
    results = inline(
        small("2 0 0 0 0 1 100 1 200 0", "1 0 0 0 0 1 100 1 -5 -25"), set={"load-2.demand": 9}
    )
    assert by(results.awards, "agent", "quantity") == {"gen-1": 34, "pump-2": 25, "load-2": 9}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;", "line 19: bidwire reads a case's tables"),
        ("0.9;\n];", "0.9;\n] / 1000;", "line 7: bidwire reads a case's tables"),
        ("= 100;", "= 50/3;", "line 3: bidwire reads a case's tables"),
        ("", "mpc.dcline = [\n1 2 1 0 0];", "line 20: a DC line needs 17 numbers"),
        ("", dc_line(losses="1 0.01"), "line 19: this DC line has losses"),
        (
            "",
            dc_line() + "mpc.dclinecost = [2 0 0 2 7 0];",
            "line 20: this DC line has a cost",
        ),
        ("", dc_line("30 20"), "line 19: iso.links.0.limit: no flow is possible"),
        ("", "mpc.A = [1 0];", "line 19: mpc.A holds extra constraints"),
        ("mpc.gencost", "mpc.other", "has no mpc.gencost"),
        ("2 0 0 2 30 0", "2 0 0 4 1 0 30 0", "line 17: this cost is cubic or concave"),
        ("2 0 0 2 30 0", "1 0 0 3 0 0 9 90 20 99", "line 17: the marginal cost falls"),
        ("2 0 0 2 30 0", "2 0 0 3 30 0", "line 17: this row of costs needs 3 numbers"),
        ("1 2 0 0.1", "1 3 0 0.1", "line 13: bus 3 is not in mpc.bus"),
        ("1 2 0 0.1", "1 2 0 0", "line 13: `iso.lines.0.reactance`"),
        ("2 1 90 0", "1 1 90 0", "line 6: give bus 1 a whole number that no other bus has"),
        ("2 1 90 0", "2 1 90/2 0", "line 6: '90/2' is not a plain number"),
        ("2 1 90 0", "2 1 0", "line 6: this row of mpc.bus has 12 numbers"),
        ("360;\n];", "360;", "line 12: this table never ends"),
        ("1 200 0;\n]", "1 Inf 0;\n]", "line 10: `gen-2.capacity`"),
    ],
)
def test_what_cannot_be_read_is_refused_by_line(old, new, said):
    with pytest.raises(bidwire.InputError, match=f"small.m.*{re.escape(said)}"):
        load_scenario(small(old, new))


@pytest.mark.parametrize("name", ["0", "1-2"])
def test_a_line_in_a_table_can_be_set_by_its_place_or_its_name(name):
    cli("init", small(), "mine")
    assert list(inline("mine", set={f"iso.lines.{name}.limit": 25}).flows.flow) == [25]


def test_load_can_be_shed_in_a_case_with_negative_loads():
    source = saved(meshed_case(0, piecewise=False))
    elastic = inline(source, set={"load-*.firm_share": 0})
    assert elastic.metrics == pytest.approx(inline(source).metrics, abs=1e-4)


@pytest.mark.parametrize(
    ("ends", "limits", "flows", "price"),
    [
        ("1 2", "-40 40", {"1-2": 60, "dc-1-2": 30}, 10),
        ("2 1", "-20 99", {"1-2": 60, "dc-2-1": -20}, 30),
        ("2 1", "15 99", {"1-2": 60, "dc-2-1": 15}, 30),  # its least flow runs against the prices
    ],
)
def test_a_dc_line_carries_any_flow_within_its_limits(ends, limits, flows, price):
    results = inline(small("", dc_line(limits, ends)))
    assert by(results.flows, "line", "flow") == flows
    assert by(results.prices, "node", "price") == {"1": 10, "2": price}
    cli("init", "small.m", "mine")
    assert inline("mine").digest == results.digest
