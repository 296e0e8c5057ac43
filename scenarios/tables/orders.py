"""A table of orders or of blocks: many rows for each time, in any order."""

from datetime import timedelta
from typing import Any

import numpy as np
import pyarrow.compute as pc
from pydantic import FiniteFloat, TypeAdapter

from actors.clock import Clock
from actors.settings import OrderTable, SettingError, suggest
from scenarios.places import InputError
from scenarios.tables import clocks, units
from scenarios.tables.reader import Table
from scenarios.tables.series import numbers
from scenarios.tables.sheets import header_key
from scenarios.tables.stamps import HOUR
from scenarios.tables.time_columns import Times, stamps_of
from scenarios.tables.timing import likeliest_orders
from solvers.programme import Floats

_SIGNS = {"sell": 1, "supply": 1, "offer": 1, "buy": -1, "demand": -1}
_FINITE = TypeAdapter(FiniteFloat).validate_python
_OF_A_BLOCK = ("node", "price", "min_share", "parent", "group")


class OrderList:
    """`columns` has a row for each order and period. A purchase's quantity is below zero."""

    def __init__(
        self, table: Table, options: OrderTable, clock: Clock, periods: int, has_blocks: bool
    ) -> None:
        sheet = self._sheet = table.sheet("side", options)
        self._keys = {
            header_key(units.without_unit(sheet.title(key))): key for key in sheet.columns
        }
        self._rows, self._clock = sheet.filled, clock
        found: dict[str, Any] = {
            "price": self._numbers("price"),
            "quantity": self._signs() * self._numbers("quantity", 0),
        }
        found |= {"node": self._texts("node")} if "node" in self._keys else {}
        if has_blocks:
            found |= {key: self._texts(key, key == "block") for key in ("block", "parent", "group")}
            found["min_share"] = self._numbers("min_share", 0, 1, default=1.0)
        begins, length = self._times(options)
        each = max(1, length // clock.minutes)
        found["quantity"] *= min(1, length / clock.minutes)
        found = {
            key: np.repeat(column, each) for key, column in (found | {"row": self._rows}).items()
        }
        found["period"] = (
            np.repeat(begins // clock.minutes, each) + np.tile(np.arange(each), len(begins))
        ).astype(int)
        self.span = self._covered(found["period"], periods, options.repeat, has_blocks)
        order = np.argsort(found["period"], kind="stable")
        order = order[(found["period"][order] >= 0) & (found["period"][order] < self.span)]
        self.columns = {key: column[order] for key, column in found.items()}
        if has_blocks:
            self._check_blocks()

    def nodes(self) -> set[str]:
        return set(self.columns.get("node", ()))

    def at(self, node: str) -> dict[str, Any]:
        own = self.columns["node"] == node if "node" in self.columns else slice(None)
        return {
            key: column[own] for key, column in self.columns.items() if key not in ("node", "row")
        }

    def _key(self, name: str) -> str:
        if name not in self._keys:
            mend = suggest(name, filter(None, self._sheet.titles))
            raise InputError(f"{self._sheet.name}: no column is headed '{name}'. {mend}")
        return self._keys[name]

    def _fault(self, k: int, name: str, said: str) -> InputError:
        cell = self._sheet.columns[self._key(name)][self._rows[k]]
        return InputError(f"{self._sheet.place(self._rows[k])}: {name}: '{cell}' {said}.")

    def _texts(self, name: str, is_needed: bool = True) -> Any:
        if not is_needed and name not in self._keys:
            return np.full(len(self._rows), "", object)
        coded = pc.dictionary_encode(self._sheet.columns[self._key(name)].take(self._rows).texts())
        words, places = coded.dictionary.to_pylist(), np.asarray(coded.indices)
        if is_needed and "" in words:
            raise self._fault(
                int((places == words.index("")).argmax()), name, "is empty. Fill it in"
            )
        return np.array(words, object)[places]

    def _signs(self) -> Floats:
        sides = self._texts("side")
        signs = np.zeros(len(sides))
        for side in set(sides):
            signs[sides == side] = _SIGNS.get(side.lower(), 0)
        if not signs.all():
            raise self._fault(
                int((signs == 0).argmax()), "side", "is not a valid side. Write sell or buy"
            )
        return signs

    def _numbers(
        self, name: str, least: float = -np.inf, most: float = 1e9, default: float | None = None
    ) -> Floats:
        if default is not None and name not in self._keys:
            return np.full(len(self._rows), default)
        sheet, key = self._sheet, self._key(name)
        values = sheet.floats(key)[self._rows]
        if default is not None:
            values[~sheet.columns[key].is_filled()[self._rows]] = default
        numbers(sheet, key, self._rows[~np.isfinite(values)][:1], _FINITE)  # it says what is wrong
        unit = units.unit_in(
            sheet.title(key),
            "price" if name == "price" else "power" if name == "quantity" else "share",
        )
        if unit and units.FACTORS[unit] != 1:
            what = f"the {len(values):,} values of '{sheet.title(key)}'"
            sheet.note(f"{sheet.name}: {what} were converted from {unit}.")
        values = values * (units.FACTORS[unit] if unit else 1)
        if len(wrong := np.flatnonzero(~((values >= least) & (values <= most)))):
            raise self._fault(
                wrong[0], name, f"is out of range. It must be from {least:g} to {most:g}"
            )
        return values

    def _times(self, options: OrderTable) -> tuple[Floats, int]:
        """When each row begins, in minutes from the start of the run, and how long rows last."""
        clock, name = self._clock, header_key(options.time_column or "time")
        if name not in self._keys and "period" in self._keys:  # counted from the start of the run
            length = options.minutes or clock.minutes
            return self._numbers("period", 0) * length, length
        if not len(self._rows):
            return np.zeros(0), clock.minutes
        stamps = stamps_of(self._sheet, self._key(name))
        times, zone = Times((name,), self._rows, stamps), options.time_zone or clock.zone
        [order, *others] = [options.date_order] if options.date_order else likeliest_orders(times)
        days = [clocks.midnights(stamps.dates, own)[stamps.day] for own in (order, *others)]
        if others:
            raise self._fault(0, name, "could have the day or the month first. Set `date_order`")
        wall = days[0] + np.nan_to_num(stamps.clock)
        if np.isnan(wall).any():
            raise self._fault(
                int(np.isnan(wall).argmax()),
                name,
                "cannot be read as a time. Write it as 2026-01-31 14:00",
            )
        usual = (clock.start.utcoffset() if clock.start else None) or timedelta()
        local = (
            clocks.offsets_of(wall, zone, is_sorted=False) if zone else usual.total_seconds() / 60
        )
        utc = wall - np.where(np.isnan(stamps.offset), local, stamps.offset)
        if np.isnan(utc).any():
            raise self._fault(
                int(np.isnan(utc).argmax()),
                name,
                "is a time that a clock change skips or repeats. Add its UTC offset, such as "
                "+01:00",
            )
        if not clock.start:
            raise SettingError(
                f"{self._sheet.name} has dates, so the scenario needs a `start`. Add one"
            )
        begins = utc - clock.start.timestamp() / 60
        length, apart = (
            int(np.gcd.reduce([*np.unique(x).astype(int), HOUR]))
            for x in (begins, begins - begins[0])
        )
        length = options.minutes or (apart if length < clock.minutes else length)
        if len(wrong := np.flatnonzero(begins % min(length, clock.minutes))):
            raise self._fault(
                wrong[0], name, "is not at the start of a period. Check the scenario's `start`"
            )
        return begins, length

    def _covered(self, periods: Any, needed: int, repeats: bool, has_blocks: bool) -> int:
        """The periods after which it repeats, or else those of the run. Blocks may leave gaps."""
        clock, name = self._clock, self._sheet.name
        span = (
            -(-(int(periods.max(initial=0)) + 1) // clock.periods) * clock.periods
            if repeats
            else needed
        )
        missing = np.setdiff1d(np.arange(min(span, periods.max(initial=0) + 2)), periods)
        if len(missing) and not has_blocks:
            when, end = (
                clock.date(t * clock.minutes) if clock.start else f"period {t}"
                for t in (missing[0], span)
            )
            fault = f"{name} has no orders for {when}, but the run goes on until {end}"
            raise SettingError(
                f"{fault}. Add rows, change `start` or `rounds`, or add `repeat: true`"
            )
        return span

    def _check_blocks(self) -> None:
        columns, firsts = self.columns, dict[str, int]()
        rounds = columns["period"] // self._clock.periods
        for k, name in enumerate(columns["block"]):
            first = firsts.setdefault(f"{rounds[k]} {name}", k)
            for key in (
                key
                for key in _OF_A_BLOCK
                if key in columns and columns[key][k] != columns[key][first]
            ):
                fault = (
                    f"the block '{name}' has a different {key} in an earlier row. Use the same "
                    f"{key} in all its rows"
                )
                raise InputError(f"{self._sheet.place(columns['row'][k])}: {fault}.")
            if k != first or not rounds[k] or k == 0:
                continue
            is_earlier = (columns["block"] == name) & (
                columns["period"] == columns["period"][k] - 1
            )
            if is_earlier.any():
                fault = (
                    f"the block '{name}' began in the round before, but a block must lie within "
                    "one round. Make the rounds whole days"
                )
                raise InputError(f"{self._sheet.place(columns['row'][k])}: {fault}.")
        nodes = columns.get("node", rounds * 0)
        for k in firsts.values():
            parent = firsts.get(f"{rounds[k]} {columns['parent'][k]}")
            if columns["parent"][k] and (parent is None or nodes[parent] != nodes[k]):
                fault = f"'{columns['parent'][k]}' is not a block of the same round and node"
                raise InputError(
                    f"{self._sheet.place(columns['row'][k])}: parent: {fault}. Name such a block."
                )
            line = [k]
            while (parent := firsts.get(f"{rounds[k]} {columns['parent'][line[-1]]}")) is not None:
                if parent in line:
                    fault = f"the parents of the block '{columns['block'][parent]}' form a loop"
                    place = self._sheet.place(columns["row"][parent])
                    raise InputError(f"{place}: parent: {fault}. Leave one parent empty.")
                line.append(parent)
            rivals = (rounds == rounds[k]) & (columns["group"] == columns["group"][k])
            if columns["group"][k] and (nodes[rivals] != nodes[k]).any():
                fault = f"the group '{columns['group'][k]}' spans several nodes. Split it by node"
                raise InputError(f"{self._sheet.place(columns['row'][k])}: {fault}.")
