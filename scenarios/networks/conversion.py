"""A PyPSA network as an ordinary scenario with tables: a truthful agent for each plant and load."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.networks.reading import active, branches, by_snapshot
from scenarios.networks.refusals import ramp_limits, refusals
from scenarios.networks.snapshots import Snapshots
from scenarios.places import InputError
from scenarios.tables.sheets import header_key
from scenarios.tables.units import is_unit
from scenarios.tables.writing import as_csv
from solvers.programme import Floats

Row = dict[str, Any]
_ENDLESS = 1e7  # MW, in the place of an infinite capacity
_SEGMENTS = 20
_GROUPS = {"generators": "generator", "stores": "storage", "loads": "consumer"}


def convert(
    network: Any, name: str, notes: list[str], is_ours: bool
) -> tuple[Row, dict[str, bytes]]:
    """The scenario, and its tables by name. What the user should know is added to `notes`.

    A network that `is_ours` was read from a file, so it may be changed.
    """
    _refuse(name, refusals(network))
    return _Conversion(network, name, notes).result(is_ours)


def _refuse(name: str, faults: list[str]) -> None:
    if faults:
        head = f"{name}: bidwire cannot run this PyPSA network `n` as it is."
        raise InputError("\n".join([head, *(f"- {fault}" for fault in faults)]))


class _Conversion:
    def __init__(self, network: Any, name: str, notes: list[str]) -> None:
        self._network, self._name, self._notes = network, name, notes
        self._snapshots = Snapshots.of(network)
        self._series: defaultdict[str, dict[str, Floats]] = defaultdict(dict)  # by file and header
        self._taken = {"agent": {"iso", "time", *_GROUPS}, "branch": {"time"}}
        self._dearest = 0.0

    def result(self, is_ours: bool) -> tuple[Row, dict[str, bytes]]:
        rows = {"generators": [*self._generators()], "stores": [*self._stores()], "loads": []}
        for kind, row in self._loads():
            rows[kind].append(row)
        # The grid comes last, because PyPSA also fills in the stores' carriers with it.
        base, lines = self._lines(branches(self._network, is_ours))
        rows |= {"lines": lines, "links": [*self._links()], "nodes": self._nodes()}
        is_linked = bool(rows["stores"]) or any(
            {"ramp", "committable"} & row.keys() for row in rows["generators"]
        )
        # Congestion can lift a price far above the dearest cost, and no load should go for that.
        cap = min(max(1e4, 10.0 ** math.ceil(math.log10(10 * self._dearest + 1))), _ENDLESS)
        agents = [self._operator(is_linked, cap, base, rows)]
        for group, kind in _GROUPS.items():
            entry: Row = {"id": group, "kind": kind, "market": "iso", "table": f"{group}.csv"}
            entry |= {"marginal_utility": cap, "firm_share": 1} if group == "loads" else {}
            agents += [entry] if rows[group] else []
        self._note(is_linked, rows["generators"])
        header = {
            "description": f"The PyPSA network {Path(self._name).name}"
        } | self._snapshots.calendar(is_linked)
        files = {f"{name}.csv": as_csv(own) for name, own in rows.items() if own}
        for name, columns in self._series.items():
            files[name] = self._snapshots.table(columns).to_csv(index=False).encode()
        return header | {"agents": agents}, files

    def _operator(
        self, is_linked: bool, cap: float, base: float, rows: dict[str, list[Row]]
    ) -> Row:
        """Only a day-ahead market schedules snapshots that depend on each other."""
        iso: Row = {"id": "iso", "kind": "nodal-iso", "price_cap": cap}
        if is_linked:
            iso = {"id": "iso", "kind": "day-ahead-iso", "value_of_lost_load": cap}
            iso |= {"cover_load": False, "look_ahead_hours": self._snapshots.look_ahead_hours()}
        iso["base_mva"] = base
        for key, table in ("lines", "lines"), ("links", "links"), ("coordinates", "nodes"):
            iso |= {key: {"file": f"{table}.csv"}} if rows[table] else {}
        reached = {row[end] for row in rows["lines"] + rows["links"] for end in ("from", "to")}
        alone = [bus for bus in map(str, active(self._network, "Bus").index) if bus not in reached]
        return iso | ({"nodes": alone} if alone else {})

    def _note(self, is_linked: bool, generators: list[Row]) -> None:
        own, network, note = self._snapshots, self._network, self._notes.append
        if own.start is None and isinstance(network.snapshots, pd.DatetimeIndex):
            note("The snapshots' times do not fit their weightings, so the results have no dates.")
        if own.periods_each > 1:
            note(f"Each snapshot is held for {own.periods_each} periods of an hour.")
        if not math.isclose(weight := network.snapshot_weightings["objective"].iloc[0], own.hours):
            note(
                f"A snapshot counts for {own.hours:g} h here, but {weight:g} in PyPSA's objective."
            )
        if is_linked and own.look_ahead_hours():
            hours = own.round_hours(is_linked) + own.look_ahead_hours()
            note(f"The market plans {hours} hours at a time, so its cost can differ from PyPSA's.")
        if is_linked and (sloped := [row for row in generators if "cost_slope" in row]):
            note(
                f"Quadratic costs are offered in {_SEGMENTS} steps, so prices differ from PyPSA's."
            )
            for row in sloped:
                row["segments"] = _SEGMENTS

    def _id(self, name: object, component: str, among: str = "agent") -> str:
        """PyPSA's names need differ only within a component."""
        found = str(name).strip()
        while header_key(found) in self._taken[among]:
            found += f" {component}"
        self._taken[among].add(header_key(found))
        return found

    def _set(
        self, row: Row, key: str, values: Any, usual: float | None = 0.0, file: str = ""
    ) -> None:
        """A number, or a column of a table. A setting at its `usual` value is left out."""
        low, high = min(values := np.ravel(values).tolist()), max(values)
        if low == high:
            row |= {} if low == usual else {key: low + 0.0}
            return
        columns = self._series[file := f"{file or key}.csv"]
        is_plain = not is_unit(row["id"]) and row["id"][0] != "#"  # or its header would be misread
        header = row["id"] if is_plain else self._id(len(columns), "series")
        columns[header] = np.array(values) + 0.0
        row[key] = {"file": file, "repeat": True} | ({} if is_plain else {"column": header})
        row[key] |= {"time_column": "none"} if self._snapshots.start is None else {}

    def _items(self, component: str, keys: str) -> Iterator[tuple[str, Row, list[Floats]]]:
        """Each one's name, its attributes, and its values of those `keys` by snapshot."""
        static = active(self._network, component)
        series = [by_snapshot(self._network, component, key).to_numpy().T for key in keys.split()]
        for name, attributes, *own in zip(
            static.index, static.to_dict("records"), *series, strict=True
        ):
            yield name, attributes, own

    def _agent(self, name: str, component: str, given: Row) -> Row:
        row = {"id": self._id(name, component), "node": str(given["bus"])}
        labels = {
            "owner": given.get("owner"),
            "technology": component != "load" and given["carrier"],
        }
        return row | {key: text for key, text in labels.items() if isinstance(text, str) and text}

    def _generators(self) -> Iterator[Row]:
        keys = "p_min_pu p_max_pu marginal_cost marginal_cost_quadratic stand_by_cost"
        ramps, hours = ramp_limits(self._network, "ramp_limit_up"), self._snapshots.hours
        for name, given, (least, most, cost, square, standby) in self._items("Generator", keys):
            row, sign = self._agent(name, "generator", given), given["sign"]
            size = min(abs(sign) * given["p_nom"], _ENDLESS)
            least, most = (least, most) if sign > 0 else (-most, -least)
            # An availability would also scale a minimum below zero.
            is_share = least.min() >= 0 and most.max() <= 1
            self._set(row, "capacity", size if is_share else size * most, None)
            self._set(row, "availability", most if is_share else 1, 1)
            self._set(row, "minimum", size * least)
            self._set(row, "marginal_cost", cost / sign, None)
            self._set(row, "cost_slope", 2 * square / sign**2)
            if size and math.isfinite(ramps[name]):
                row["ramp"] = max(size * ramps[name] / hours, 1e-9)
            if given["committable"]:
                self._set(row, "fixed_cost", standby)
                row |= self._commitment(given)
            self._dearest = max(
                self._dearest, np.max(np.abs(cost / sign) + 2 * square / sign**2 * size)
            )
            yield row

    def _commitment(self, given: Row) -> Row:
        hours, long = self._snapshots.hours, 1e4
        before = given["up_time_before"] or -(given["down_time_before"] or long)
        times = {"min_up": hours * given["min_up_time"], "min_down": hours * given["min_down_time"]}
        weight = self._network.snapshot_weightings["objective"].iloc[0]  # PyPSA weights no start
        row = {"committable": True, "start_cost": given["start_up_cost"] * hours / weight}
        return row | times | {"status_before": hours * before}

    def _stores(self) -> Iterator[Row]:
        """bidwire counts the energy that a store can deliver, so all its loss is in charging."""
        keys = "p_min_pu p_max_pu marginal_cost efficiency_store efficiency_dispatch inflow"
        for name, given, (*numbers, inflow) in self._items("StorageUnit", keys):
            least, most, cost, stored, delivered = (float(own[0]) for own in numbers)
            if (full := given["p_nom"] * given["max_hours"]) > 0:
                row = self._agent(name, "store", given)
                row |= {
                    "capacity": given["p_nom"] * most,
                    "charge_capacity": 0.0 - given["p_nom"] * least,
                }
                row |= {"energy": full * delivered, "efficiency": stored * delivered or 1}
                self._set(row, "discharge_cost", cost)
                self._set(row, "inflow", inflow * delivered)
                yield row | _level(
                    given["state_of_charge_initial"] / full, given["cyclic_state_of_charge"]
                )
        for name, given, _ in self._items("Store", ""):
            if (full := min(given["e_nom"], _ENDLESS)) > 0:  # nothing limits its power
                row = self._agent(name, "store", given) | {"energy": full, "efficiency": 1}
                row["capacity"] = row["charge_capacity"] = full * 60 / self._snapshots.minutes
                yield row | _level(given["e_initial"] / full, given["e_cyclic"])

    def _loads(self) -> Iterator[tuple[str, Row]]:
        """What a load feeds in becomes a generator that must run."""
        for name, given, [mw] in self._items("Load", "p_set"):
            demand, row = -given["sign"] * mw, self._agent(name, "load", given)
            self._set(row, "demand", demand.clip(min=0), None)
            yield "loads", row
            if demand.min() < 0:
                row = self._agent(f"{name} feed-in", "load", given) | {"marginal_cost": 0}
                self._set(row, "capacity", (-demand).clip(min=0))
                self._set(row, "minimum", (-demand).clip(min=0))
                yield "generators", row

    def _branch(self, name: str, component: str, given: dict[Any, Any]) -> Row:
        ends = {"from": str(given["bus0"]), "to": str(given["bus1"])}
        return {"id": self._id(name, component.lower(), "branch")} | ends

    def _lines(self, grid: dict[str, pd.DataFrame]) -> tuple[float, list[Row]]:
        """With a base power that brings the usual reactance near 0.01, as the solver likes it."""
        known = {component: own["reactance"] for component, own in grid.items()}
        mend = "Give it a `type` or an `x`, or in a DC grid an `r`."
        _refuse(
            self._name,
            [
                f"{component} '{own.index[own == 0][0]}' has no impedance. {mend}"
                for component, own in known.items()
                if (own == 0).any()
            ],
        )
        sizes, rows = np.abs(np.concatenate([*known.values()], dtype=float)), []
        base = 10.0 ** round(math.log10(0.01 / np.median(sizes))) if len(sizes) else 100.0
        for component, own in grid.items():
            keys = "s_max_pu" + " phase_shift" * (component == "Transformer")
            for (name, _, (share, *shift)), given in zip(
                self._items(component, keys), own.to_dict("records"), strict=True
            ):
                row = self._branch(name, component, given)
                rows.append(row := row | {"reactance": base * given["reactance"]})
                if math.isfinite(given["s_nom"]):
                    self._set(row, "limit", given["s_nom"] * share, None, "line_limits")
                is_typed = shift and given["type"]  # a type brings its own phase shift
                self._set(row, "phase_shift", given["phase_shift"] if is_typed else shift or 0)
        return base, rows

    def _links(self) -> Iterator[Row]:
        for name, given, (least, most) in self._items("Link", "p_min_pu p_max_pu"):
            row, size = self._branch(name, "link", given), min(given["p_nom"], _ENDLESS)
            self._set(row, "limit", size * most, None, "link_limits")
            self._set(row, "reverse_limit", -size * least, None, "link_reverse_limits")
            yield row

    def _nodes(self) -> list[Row]:
        """PyPSA puts a bus without coordinates at 0, 0."""
        buses = active(self._network, "Bus")[["x", "y"]].dropna()
        placed = buses[buses.any(axis=1)] if len(buses) > 1 + buses.any(axis=1).sum() else buses
        return [{"node": str(bus), "x": x, "y": y} for bus, x, y in placed.itertuples()]


def _level(fill: float, is_cyclic: bool) -> Row:
    """What is left at the end is worth nothing to PyPSA."""
    return {"value": 0} | ({"cyclic": True} if is_cyclic else {"fill": min(fill, 1)})
