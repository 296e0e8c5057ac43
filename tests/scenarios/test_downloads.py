"""Tables in the layouts that exchanges and system operators publish. The numbers are made up."""

import pytest

import bidwire
from scenarios import limits
from tests.scenarios.tables import ISO, TOWN, checked, counting, demand, loaded, stamps

QUARTERS = [(hour, quarter) for hour in (1, 2) for quarter in (1, 2, 3, 4)]
ZONES = "time,zone,demand\n" + "".join(
    f"{t},A,{k}\n{t},B,{k + 50}\n" for k, t in enumerate(stamps("2024-01-15", 3))
)
GAPS = "time,demand\n2024-01-15 00:00,10\n2024-01-15 01:00,N/A\n2024-01-15 02:00,\n2024-01-15 04:00,50\n"


@pytest.mark.parametrize(
    ("table", "settings", "values", "note"),
    [
        (
            "time,demand\n2023-03-26 01:00,10\n2023-03-26 02:00,\n2023-03-26 03:00,30\n",
            {"time_marks": "start"},
            [10, 20, 30],
            "23 hours",
        ),
        (
            "time,demand,BZN|X\n00:00,1\n01:00,2\n",
            {},
            [1, 2],
            "no row has a cell under the last header",
        ),
        (
            "DeliveryDate,DeliveryHour,DeliveryInterval,demand\n"
            + "".join(f"01/15/2024,{h},{q},{h * q}\n" for h, q in QUARTERS),
            {},
            [2.5, 5],
            "averaged (8 rows)",
        ),
        (
            "Fecha;Periodo;demand;\n"
            + "".join(f"15/10/2025;H{h}Q{q};{h * q},0;\n" for h, q in QUARTERS),
            {},
            [2.5, 5],
            "averaged (8 rows)",
        ),
        (
            counting(stamps("2024-01-15", 9) + stamps("2024-01-15 09:00", 4, 15)),
            {},
            [*range(9), 10.5],
            "to rows of 15",
        ),
        (
            counting(stamps("2024-01-15", 12, 15) + stamps("2024-01-15 03:00", 4)),
            {},
            [1.5, 5.5, 9.5, 12, 13],
            "to rows of 60",
        ),
        (
            "\tHour\t\tsun\tdemand\t\t\n\t1\t\t9\t\t7\t\n\t2\t\t9\t\t8\t\n",
            {},
            [7, 8],
            "aligned with tabs",
        ),
        ("Load [kW]\n500\n", {"column": "Load [kW]"}, [0.5], "multiplied by 0.001"),
        ("load_gw\n2\n", {"column": "load_gw"}, [2000], "multiplied by 1000"),
        (
            "Load [kW]\n500\n",
            {"column": "Load [kW]", "scale": 0.001},
            [0.5],
            "`scale` already converts",
        ),
        ("Load [kW]\n500\n", {"column": "Load [kW]", "scale": 0.5}, [0.25], "multiplied by 0.001"),
        ("Load [kW]\n500\n", {"column": "Load [kW]", "unit": "MW"}, [500], "as its `unit` says"),
        ("time,demand\n,[kW]\n00:00,500\n", {}, [0.5], "line 2 was read as the columns' units"),
        (ZONES, {"where": {"Zone": "b"}}, [50, 51, 52], ""),
        (GAPS, {"fill": "linear"}, [10, 20, 30, 40, 50], "filled 3 missing values"),
        (GAPS, {"fill": "previous"}, [10, 10, 10, 10, 50], "with the previous value"),
        (GAPS, {"fill": "zero"}, [10, 0, 0, 0, 50], "with 0"),
    ],
)
def test_a_download_is_read_and_the_rule_is_said_once(table, settings, values, note):
    assert demand(table, len(values), **settings) == values
    notes = loaded(table, len(values), **settings).notes
    assert sum(note in line for line in notes) == bool(note)


@pytest.mark.parametrize(
    ("table", "settings", "fault"),
    [
        (
            counting(stamps("2024-01-16", 3) + stamps("2024-01-15", 3)),
            {},
            "out of order. Sort them",
        ),
        (
            counting(
                stamps("2024-01-15", 3)
                + stamps("2024-01-15 04:00", 1)
                + stamps("2024-01-15 03:00", 1)
            ),
            {},
            "out of order",
        ),
        (";1;2;3;\ndemand; 3,5; 3,5; 4,5;\n", {}, "has a column for each hour"),
        (
            "date," + ",".join(f"H{k}" for k in range(1, 25)) + "\n2024-01-15" + ",5" * 24,
            {},
            "has a column for each hour",
        ),
        ('<html>\n<td class="a\n', {}, "HTML"),
        ("demand;\n2024;01;15;1;51.5;\n2024;01;15;2;52.5;\n", {}, "no header row"),
        ("2024-01-15 00:00,5\n2024-01-15 01:00,6\n", {}, "no header row"),
        (ZONES, {}, "a row for each zone. Choose one, as in `where: {zone: A}`"),
        (ZONES, {"where": {"zone": "C"}}, "no row that is read has zone 'C'. Use one of: A, B"),
        (GAPS, {}, "line 4.*`fill: previous`|line 5.*`fill: previous`"),
        ("demand\nn/a\n1\n2\n3\n", {"fill": "previous"}, "line 2.*needs a value before the gap"),
        (
            "demand\n1\nabc\n2\n3\n",
            {"fill": "previous"},
            "line 3.*must be a plain number, such as 12.5. It is 'abc'",
        ),
        (counting(["2024-01-15", "2024-01-16"], "date"), {}, "give the scenario a `start`"),
    ],
)
def test_a_refusal_names_its_cause(table, settings, fault):
    with pytest.raises(bidwire.InputError, match=fault):
        demand(table, 4, **settings)


def test_a_table_in_utc_follows_the_clock_of_one_that_starts_at_the_same_instant(tmp_path):
    local = [
        "2023-03-26 00:00+01:00",
        "2023-03-26 01:00+01:00",
        "2023-03-26 03:00+02:00",
        "2023-03-26 04:00+02:00",
    ]
    (tmp_path / "utc.csv").write_text(
        counting(f"{time}Z" for time in stamps("2023-03-25 23:00", 9))
    )
    files = {"a": str(tmp_path / "utc.csv"), "b": "t"}
    towns = [
        TOWN | {"id": name, "demand": {"file": file, "column": "demand"}}
        for name, file in files.items()
    ]
    scenario = checked(counting(local), [ISO, *towns], rounds=5)
    assert [list(own.demand.values) for _, own in scenario.blueprints[:2]] == [
        [0, 1, 1.5, 2, 3]
    ] * 2
    assert scenario.resolved["agents"][0]["demand"]["time_zone"] == "Europe/Berlin"


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%d.%m.%Y %H:%M - %d.%m.%Y %H:59",
        "%m/%d/%Y %I:%M %p",
        "%Y%m%d%H%M",
        '"%Y-%m-%dT%H:%M:%SZ"',
    ],
)
def test_a_long_table_is_read_as_a_short_one_is(form):
    table = counting(stamps("2023-11-01", 2400, form=form))
    assert demand(table, 2400) == list(range(2400))
    with pytest.raises(bidwire.InputError, match=r"line 2302: `demand` must be .* It is '23O0'"):
        demand(table.replace(",2300\n", ",23O0\n"), 2400)
    lines = table.splitlines()
    with pytest.raises(bidwire.InputError, match=r"line 2201: time: .* is not an hour after"):
        demand("\n".join(lines[:2200] + lines[2201:]), 2399)


def plants(table, **entry):
    scenario = checked(table, [ISO, {"table": "t", "kind": "generator", "market": "iso"} | entry])
    return [own for own in scenario.resolved["agents"] if own["id"] != "iso"], " ".join(
        scenario.notes
    )


def test_a_plant_list_keeps_its_own_headers():
    table = "Name,Capacity (kW),Marginal cost [ct/kWh],Fuel,Efficiency (%),Remarks,Built\nA,5000,3.5,Coal,40,old,1970\n"
    [plant], notes = plants(table)
    assert [plant[key] for key in ("id", "capacity", "marginal_cost", "technology")] == [
        "A",
        5,
        35,
        "Coal",
    ]
    assert "3 columns are not used: 'Efficiency (%)', 'Remarks', 'Built'" in notes


@pytest.mark.parametrize(
    "columns",
    [{"id": "Block", "capacity": "Netto (MW)"}, {"Block": "id", "Netto (MW)": "capacity"}],
)
def test_headers_can_be_mapped_and_rows_chosen(columns):
    table = "Block,Netto (MW),Status\nA,5,on\nB,6,shut\n"
    found, _ = plants(table, columns=columns, where={"Status": "on"}, marginal_cost=1)
    assert [(plant["id"], plant["capacity"]) for plant in found] == [("A", 5)]


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        (
            "id,capacity,marginal_cost,minimun\nA,5,1,2\n",
            "minimun: there is no such setting. Did you mean 'minimum'",
        ),
        ("id,capacity,marginal_cost,rmap\nA,5,1,2\n", "rmap: there is no such setting"),
        ("Block,capacity,marginal_cost\nA,5,1\n", "Rename a column to id, or name it"),
        ("id,Capacity (MW),Capacity (MVA),marginal_cost\nA,5,6,1\n", "could each be the capacity"),
        (
            "id,capacity,Minimum (%),marginal_cost\nA,50,40,1\n",
            "is in %, but minimum is not a share",
        ),
    ],
)
def test_a_doubtful_header_is_an_error(table, fault):
    with pytest.raises(bidwire.InputError, match=fault):
        plants(table)


def test_each_plant_takes_the_column_of_its_id_or_the_default(tmp_path):
    (tmp_path / "shares.csv").write_text("hour,B,A\n0,0.2,0.5\n")
    shares = {"file": str(tmp_path / "shares.csv"), "default": 0.9}
    scenario = checked(
        "id\nA\nB\nC\n",
        [
            ISO,
            {
                "table": "t",
                "kind": "generator",
                "market": "iso",
                "capacity": 1,
                "marginal_cost": 1,
                "availability": shares,
            },
        ],
    )
    a, b, c, _ = (vars(own).get("availability") for _, own in scenario.blueprints)
    assert (a.values[0], b.values[0], c) == (0.5, 0.2, 0.9)
    assert "lacks 1 of the columns" in scenario.notes[0]


def test_too_many_cells_are_refused_before_any_is_read(monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 10)
    with pytest.raises(bidwire.InputError, match="more than 10 cells"):
        demand('a,demand\n"never closed' + "1,2\n" * 6, 1)


def test_an_oversized_menu_is_refused_before_the_run():
    strategy = {"kind": "sa-q", "price_step": 0.001}
    with pytest.raises(
        bidwire.InputError, match=r"A\.strategy: the strategy's menu has more than 1,000,000"
    ):
        plants("id,capacity,marginal_cost\nA,5,1\n", strategy=strategy)
