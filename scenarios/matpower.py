"""A MATPOWER case as a market: a truthful agent for each unit and each load."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from scenarios.matlab import Row, read_fields
from scenarios.places import Fields, InputError

_ISOLATED = 4
_DC_COLUMNS = 17
_ENDLESS = 1e7  # MW, in the place of an infinite limit
_PIECEWISE, _POLYNOMIAL = 1, 2
_UNSUPPORTED = {
    "A": "extra constraints",
    "N": "extra costs",
    "storage": "storage",
    "switch": "switches",
    "branchdc": "a DC grid",
    "dcbranch": "a DC grid",
}

Table = list[tuple[str, list[float]]]  # each row's place and numbers


@dataclass(frozen=True)
class Case:
    """The rows of a scenario's tables, and the settings that each table's rows share."""

    name: str
    iso: dict[str, Any]
    branches: dict[str, list[Fields]]  # the lines and the links, if it has any
    populations: dict[str, tuple[dict[str, Any], list[Fields]]]

    def document(self) -> Fields:
        agents = [Fields(self.name, self.iso | self.branches)]
        for shared, rows in self.populations.values():
            agents += [Fields(row.place, shared | row) for row in rows]
        return Fields(self.name, {"description": self.description, "agents": agents})

    @property
    def description(self) -> str:
        return f"The MATPOWER case {Path(self.name).stem}"


def read_case(text: str, name: str, notes: list[str]) -> Case:
    """Convert a case. What the conversion leaves out is added to `notes`."""
    fields = read_fields(text, name)
    _refuse_what_is_not_modelled(fields)
    base = _table(fields, name, "baseMVA", 1)[0][1][0]
    buses = _table(fields, name, "bus", 5)
    in_service = _buses_in_service(buses)
    branches = _table(fields, name, "branch", 11, may_be_empty=True)
    lines = _lines(branches, in_service)
    dc_lines = _table(fields, name, "dcline", 3, may_be_empty=True) if "dcline" in fields else []
    links = _links(dc_lines, fields.get("dclinecost", []), in_service)
    units = _units(_table(fields, name, "gen", 10), _table(fields, name, "gencost", 4), in_service)
    if any(0 < abs(limit) < 360 for _, row in branches for limit in row[11:13]):
        notes.append("The case's limits on angle differences are not applied.")

    # Loads are firm, so the cap only bounds the bids: a round number well above every cost.
    dearest = max((_dearest_cost(unit) for unit in units), default=0.0)
    cap = max(1000.0, 10.0 ** math.ceil(math.log10(min(2 * dearest + 1, 1e9))))
    # At 1 per unit of voltage, a shunt conductance is a load.
    loads = [
        Fields(place, {"id": f"load-{row[0]:.0f}", "node": f"{row[0]:.0f}", "demand": demand})
        for place, row in buses
        if (demand := row[2] + row[4]) and in_service[row[0]]
    ]

    iso = {"id": "iso", "kind": "nodal-iso", "price_cap": cap, "base_mva": base}
    reached = {line[end] for line in lines + links for end in ("from", "to")}
    if alone := [
        f"{bus:.0f}" for bus, on in in_service.items() if on and f"{bus:.0f}" not in reached
    ]:
        iso["nodes"] = alone
    firm = {
        "marginal_utility": cap,
        "firm_share": 1,
        "feeds_in": any(x["demand"] < 0 for x in loads),
    }
    consumer = {"kind": "consumer", "market": "iso", "strategy": "truthful"}
    populations: dict[str, tuple[dict[str, Any], list[Fields]]] = {
        "generators": (consumer | {"kind": "generator"}, [u for u in units if "capacity" in u]),
        "pumps": (consumer, [u for u in units if "demand" in u]),
        "loads": (consumer | firm, loads),
    }
    grid = {key: rows for key, rows in (("lines", lines), ("links", links)) if rows}
    return Case(name, iso, grid, {key: group for key, group in populations.items() if group[1]})


def _refuse_what_is_not_modelled(fields: dict[str, list[Row]]) -> None:
    for row in fields.get("version", []):
        if row.cells != ["2"]:
            raise InputError(
                f"{row.place}: bidwire reads only version 2 of the MATPOWER format. Convert the "
                "case with MATPOWER's savecase."
            )
    for field, what in _UNSUPPORTED.items():
        for row in fields.get(field, []):
            raise InputError(
                f"{row.place}: mpc.{field} holds {what}, which bidwire does not read from a case. "
                "Remove that table to run the rest of the case."
            )


def _table(
    fields: dict[str, list[Row]], name: str, field: str, columns: int, may_be_empty: bool = False
) -> Table:
    if field not in fields or not (fields[field] or may_be_empty):
        mend = "Add a row of costs for each unit" if field == "gencost" else "Add it"
        raise InputError(f"{name}: the case has no mpc.{field}, which a market needs. {mend}.")
    table = [(row.place, row.numbers()) for row in fields[field]]
    usual = Counter(len(row) for _, row in table).most_common(1)[0][0] if table else 0
    for place, row in table:
        if len(row) < columns or (len(row) != usual and field != "gencost"):
            raise InputError(
                f"{place}: this row of mpc.{field} has {len(row)} numbers. It needs "
                f"{max(usual, columns)}."
            )
        if any(map(math.isnan, row[:columns])) and field != "gen":
            raise InputError(f"{place}: this row of mpc.{field} holds NaN. Write a number.")
    return table


def _buses_in_service(buses: Table) -> dict[float, bool]:
    in_service: dict[float, bool] = {}
    for place, (number, kind, *_) in buses:
        if number in in_service or not number.is_integer():
            raise InputError(f"{place}: give bus {number:g} a whole number that no other bus has.")
        in_service[number] = kind != _ISOLATED
    return in_service


def _is_on(place: str, status: float, buses: list[float], in_service: dict[float, bool]) -> bool:
    for bus in buses:
        if bus not in in_service:
            raise InputError(f"{place}: bus {bus:g} is not in mpc.bus. Add it, or name another.")
    if math.isnan(status):
        raise InputError(f"{place}: the status is NaN. Write 1 or 0.")
    return status > 0 and all(in_service[bus] for bus in buses)


def _lines(branches: Table, in_service: dict[float, bool]) -> list[Fields]:
    lines, parallel = [], Counter[str]()
    for place, row in branches:
        start, end, _, reactance, _, rating, _, _, tap, shift, status = row[:11]
        plain = f"{start:.0f}-{end:.0f}"
        parallel[plain] += 1
        if _is_on(place, status, [start, end], in_service):
            name = plain if parallel[plain] == 1 else f"{plain}#{parallel[plain]}"
            line = Fields(place, {"id": name, "from": f"{start:.0f}", "to": f"{end:.0f}"})
            line["reactance"] = reactance * (tap or 1)
            line |= {"limit": rating} if rating not in (0, math.inf) else {}
            line |= {"phase_shift": shift} if shift else {}
            lines.append(line)
    return lines


def _links(dc_lines: Table, costs: list[Row], in_service: dict[float, bool]) -> list[Fields]:
    links, parallel = [], Counter[str]()
    for number, (place, row) in enumerate(dc_lines):
        plain = f"dc-{row[0]:.0f}-{row[1]:.0f}"
        parallel[plain] += 1
        if not _is_on(place, row[2], row[:2], in_service):
            continue
        if len(row) < _DC_COLUMNS or any(map(math.isnan, row[9:11] + row[15:17])):
            raise InputError(
                f"{place}: a DC line needs {_DC_COLUMNS} numbers. Add the missing ones."
            )
        if any(row[15:17]):
            raise InputError(
                f"{place}: this DC line has losses, and bidwire's grid has none. "
                "To run without them, set LOSS0 and LOSS1, in columns 16 and 17, to 0."
            )
        for cost in costs[number : number + 1]:
            if any(_cost_curve(cost.place, cost.numbers()).values()):
                mend = "To run without that cost, remove mpc.dclinecost."
                raise InputError(
                    f"{cost.place}: this DC line has a cost, which bidwire does not model. {mend}"
                )
        name = plain if parallel[plain] == 1 else f"{plain}#{parallel[plain]}"
        limits = {"limit": min(row[10], _ENDLESS), "reverse_limit": min(0.0 - row[9], _ENDLESS)}
        links.append(
            Fields(place, {"id": name, "from": f"{row[0]:.0f}", "to": f"{row[1]:.0f}"} | limits)
        )
    return links


def _units(generators: Table, costs: Table, in_service: dict[float, bool]) -> list[Fields]:
    if len(costs) not in (len(generators), 2 * len(generators)):  # a second half prices MVAr
        raise InputError(
            f"{costs[0][0]}: mpc.gencost has {len(costs)} rows for {len(generators)} units. Give "
            "each unit one row."
        )
    units = []
    for number, ((place, row), cost) in enumerate(zip(generators, costs, strict=False), start=1):
        bus, status, most, least = row[0], *row[7:10]
        if not _is_on(place, status, [bus], in_service):
            continue
        unit = Fields(place, {"id": f"gen-{number}", "node": f"{bus:.0f}"})
        curve = _cost_curve(*cost)
        if least <= most < 0 and "cost_steps" not in curve:  # it must consume: a pump
            unit |= {"id": f"pump-{number}", "demand": -least, "firm_share": most / least}
            unit["marginal_utility"] = curve["marginal_cost"]
            unit["utility_slope"] = curve["cost_slope"]
        else:
            unit |= {"capacity": most, "minimum": least}
            for key, value in curve.items():
                unit.put(key, value, cost[0])
        units.append(unit)
    return units


def _cost_curve(place: str, row: list[float]) -> dict[str, Any]:
    model, count, values = row[0], row[3], row[4:]
    needed = count * (2 if model == _PIECEWISE else 1)
    if model not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(
            f"{place}: the cost model is {model:g}. Use 1 (piecewise) or 2 (polynomial)."
        )
    if not count.is_integer() or not 0 <= needed <= len(values):
        raise InputError(
            f"{place}: this row of costs needs {needed:g} numbers after its fourth column. Add "
            "them."
        )
    values = values[: int(needed)]
    if not all(map(math.isfinite, values)):
        raise InputError(f"{place}: this cost is not finite. Write plain numbers.")
    if model == _PIECEWISE:
        return _piecewise(place, list(zip(values[::2], values[1::2], strict=True)))
    *higher, square, linear, constant = [0.0, 0.0, 0.0, *values]
    if any(higher) or square < 0:
        raise InputError(
            f"{place}: this cost is cubic or concave, and a bid can be neither. "
            "Fit a convex quadratic or piecewise-linear cost to it."
        )
    return {"marginal_cost": linear, "cost_slope": 2 * square, "fixed_cost": constant}


def _piecewise(place: str, points: list[tuple[float, float]]) -> dict[str, Any]:
    if len(points) < 2 or any(b[0] <= a[0] for a, b in pairwise(points)):
        raise InputError(f"{place}: give this cost at least two points, in rising order of MW.")
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(points)]
    for k in range(1, len(slopes)):
        if slopes[k] < slopes[k - 1] - 1e-4:  # a smaller fall is the rounding of the points
            raise InputError(
                f"{place}: the marginal cost falls from {slopes[k - 1]:g} to {slopes[k]:g}, but "
                "the prices in an offer must not fall. Make the cost convex."
            )
        slopes[k] = max(slopes[k], slopes[k - 1])
    spans = list(zip(points, slopes, strict=False))
    return {
        "marginal_cost": slopes[0],
        "fixed_cost": max(cost - slope * mw for (mw, cost), slope in spans),  # at 0 MW
        "cost_steps": [{"above": mw, "marginal_cost": slope} for (mw, _), slope in spans[1:]],
    }


def _dearest_cost(unit: Fields) -> float:
    """A bound on the size of a unit's marginal cost, at any output."""
    steps = [step["marginal_cost"] for step in unit.get("cost_steps", [])]
    price = max(
        abs(p) for p in [unit.get("marginal_cost", unit.get("marginal_utility", 0)), *steps]
    )
    reach = max(abs(unit.get(key, 0)) for key in ("capacity", "minimum", "demand"))
    slope = unit.get("cost_slope", unit.get("utility_slope", 0))
    return float(price + (slope * reach if math.isfinite(reach) else 0))
