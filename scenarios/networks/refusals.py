"""What a network holds that bidwire cannot model: each thing by name, with the way round it.

Every attribute that PyPSA takes as an input must be read, harmless, or at its default. So one that
a later PyPSA adds is refused, and never ignored in silence.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from scenarios.networks.reading import active, by_snapshot
from scenarios.networks.snapshots import Snapshots

_BRANCH = "bus0 bus1 x r g b s_nom s_max_pu num_parallel"
_READ = {
    "Generator": "bus p_nom p_min_pu p_max_pu sign marginal_cost marginal_cost_quadratic "
    "committable start_up_cost stand_by_cost min_up_time min_down_time up_time_before "
    "down_time_before ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down",
    "Load": "bus p_set sign",
    "StorageUnit": "bus p_nom p_min_pu p_max_pu marginal_cost state_of_charge_initial max_hours "
    "cyclic_state_of_charge efficiency_store efficiency_dispatch inflow",
    "Store": "bus e_nom e_initial e_cyclic",
    "Line": _BRANCH,
    "Transformer": f"{_BRANCH} model tap_ratio tap_side tap_position phase_shift",
    "Link": "bus0 bus1 p_nom p_min_pu p_max_pu",
}
_CONSTANT = {  # which bidwire reads as one number
    "Generator": "ramp_limit_up ramp_limit_down",
    "StorageUnit": "p_min_pu p_max_pu marginal_cost efficiency_store efficiency_dispatch",
    "Transformer": "phase_shift",
}
_HARMLESS = (  # to the dispatch of given capacities
    r"name|type|carrier|active|control|q_set|weight|length|terrain_factor|build_year|lifetime"
    r"|(capital|overnight|fom)_cost|discount_rate|[pse]_nom_(min|max|mod|set)|.*_per_period"
    r"|v_ang_min|cyclic_delay|maintenance_.*"
)
_IGNORED = (
    "Bus",
    "Carrier",
    "LineType",
    "TransformerType",
    "ShuntImpedance",
    "Shape",
    "SubNetwork",
)
_EXPANSION = (
    "bidwire runs a market, and does not choose capacities. Let PyPSA choose them first: "
    "n.optimize(); n.optimize.fix_optimal_capacities()"
)
_MOST_NAMES = 3


def refusals(network: Any) -> list[str]:
    if isinstance(network.snapshots, pd.MultiIndex) or getattr(network, "has_scenarios", False):
        mend = "Build a network of one period and one scenario, and run each on its own."
        return [f"It has several investment periods or scenarios. {mend}"]
    if not (len(active(network, "Bus")) and len(active(network, "Generator"))):
        return ["It has no buses or no generators, so nothing can be traded. Add them."]
    found = [*_expansion(network), *_components(network), *_weightings(network)]
    for component in _READ:
        found += _attributes(network, component)
    return [*found, *_generators(network), *_others(network)]


def _some(component: str, names: Iterable[object]) -> str:
    names = [f"'{name}'" for name in names]
    more = f" and {len(names) - _MOST_NAMES:,} more" * (len(names) > _MOST_NAMES)
    return f"{component} {', '.join(names[:_MOST_NAMES])}{more}"


def _where(component: str, is_so: Any, fault: str) -> list[str]:
    """`is_so` has a flag for each item, or for each snapshot and item."""
    is_so = is_so.any() if isinstance(is_so, pd.DataFrame) else is_so
    return [f"{_some(component, is_so.index[is_so])}: {fault}"] if is_so.any() else []


def _expansion(network: Any) -> Iterator[str]:
    found = []
    for component in _READ:
        flags = active(network, component).filter(like="_nom_extendable")
        if len(names := flags.index[flags.any(axis=1)]):
            found.append(f"{_some(component, names)} ({flags.columns[0]})")
    if found:
        yield f"Capacity expansion, for {'; '.join(found)}. {_EXPANSION}"


def _components(network: Any) -> Iterator[str]:
    for own in network.components.values():
        if own.name not in (*_READ, *_IGNORED) and len(names := active(network, own.name).index):
            mend = f'Remove it: n.remove("{own.name}", n.{own.list_name}.index)'
            if own.name == "GlobalConstraint":
                mend += ". For a CO2 limit, first add its price to the generators' marginal_cost."
            yield f"{_some(own.name, names)}: no market in bidwire has this. {mend}"


def _weightings(network: Any) -> Iterator[str]:
    weights = network.snapshot_weightings[["objective", "stores"]]
    mend = "To take each snapshot as an hour: n.snapshot_weightings.loc[:, :] = 1"
    if not np.allclose(weights, weights.iloc[0]):
        yield f"Its snapshot_weightings differ, but a run's periods have one length. {mend}"
    elif not Snapshots.of(network).fit:
        yield (
            "Its snapshot_weightings must be 5, 15 or 30 minutes or whole hours, and add up to "
            f"whole hours. {mend}"
        )


def _attributes(network: Any, component: str) -> Iterator[str]:
    own, static = network.components[component], active(network, component)
    inputs = own.defaults[own.defaults["status"].str.startswith("Input")]["default"]
    unread = inputs[~inputs.index.str.fullmatch(f"{_HARMLESS}|.*_nom_extendable")]
    if component == "Generator":  # only a constraint on emissions would use it
        unread = unread.drop("efficiency")
    for key, default in unread.drop(_READ[component].split(), errors="ignore").items():
        if key not in static:
            continue
        is_series = key in own.dynamic and not own.dynamic[key].empty
        values = by_snapshot(network, component, key) if is_series else static[key]
        is_endless = isinstance(default, float) and not np.isfinite(default)
        mend = f"n.{own.list_name}['{key}'] = " + (
            f"float('{default}')" if is_endless else repr(default)
        )
        if is_series:
            mend += f", and drop its columns from n.{own.list_name}_t.{key}"
        differs = values.notna() & (values != default)
        yield from _where(
            component, differs, f"bidwire does not model `{key}`. To run without: {mend}"
        )
    for key in _CONSTANT.get(component, "").split():
        values = by_snapshot(network, component, key).fillna(np.inf)
        fault = f"bidwire takes one `{key}` for all snapshots. Give it one value."
        yield from _where(component, values.max() > values.min(), fault)
    for key, points in getattr(own, "piecewise", {}).items():
        if not points.empty and key != "capital_cost":
            names = _some(component, points.columns.get_level_values(0).unique())
            yield f"{names}: bidwire does not read a piecewise `{key}`. Give it one value."
    buses = network.components["Bus"].static.index
    for key in static.columns.intersection(["bus", "bus0", "bus1"]):
        yield from _where(
            component, ~static[key].isin(buses), f"its {key} is not a bus. Add that bus."
        )


def ramp_limits(network: Any, key: str) -> "pd.Series[float]":
    """As a share of the capacity for each snapshot. One that can never bind is infinite."""
    least, most = (by_snapshot(network, "Generator", k) for k in ("p_min_pu", "p_max_pu"))
    limit = by_snapshot(network, "Generator", key).iloc[0]
    return limit.where(limit < most.max() - least.min().clip(upper=0), np.inf)


def _generators(network: Any) -> Iterator[str]:
    static = active(network, "Generator")
    least, most = (by_snapshot(network, "Generator", key) for key in ("p_min_pu", "p_max_pu"))
    up, down, start, stop = (
        ramp_limits(network, f"ramp_limit_{key}") for key in ("up", "down", "start_up", "shut_down")
    )
    commits, edge = static["committable"].astype(bool), np.maximum(least.max(), up)
    times = static[["min_up_time", "min_down_time"]].max(axis=1)
    minds_stops = (static["start_up_cost"] > 0) | (times > 1)
    squares = by_snapshot(network, "Generator", "marginal_cost_quadratic")
    is_forced = (most.diff() < -down - 1e-9) | (~commits & (least.diff() > up + 1e-9))
    checks = {
        "it must consume. Make it a Load, or let its range reach 0.": (
            np.maximum(least * static["sign"], most * static["sign"]) < 0
        ),
        "its p_min_pu exceeds its p_max_pu. Lower the first.": ~commits & (least > most + 1e-9),
        "its marginal cost falls with its output. Make marginal_cost_quadratic 0 or more.": (
            squares < 0
        ),
        "a committable plant cannot consume. Give it a sign of 1, and a p_min_pu of 0 or more.": (
            commits & ((least < 0).any() | (static["sign"] < 0))
        ),
        "in bidwire a plant is off where its p_max_pu is 0, but PyPSA can keep this one on. Give "
        "it a p_min_pu above 0 there.": commits & minds_stops & (most <= 0) & (least <= 0),
        "bidwire has one ramp for both ways. Make ramp_limit_up and ramp_limit_down equal.": (
            up != down
        ),
        "in bidwire a plant starts to, and stops from, its minimum or one ramp. Make "
        "ramp_limit_start_up and ramp_limit_shut_down the greater of p_min_pu and ramp_limit_up.": (
            commits & ~(np.isclose(start, edge) & np.isclose(stop, edge))
        ),
        "its p_max_pu or p_min_pu moves faster than its ramp, which bidwire would then waive. "
        "Smooth that series, or remove its ramp limits.": is_forced,
        "a ramp needs snapshots of an hour or less. Resample them, or remove its ramp limits.": (
            np.isfinite(up) & (Snapshots.of(network).periods_each > 1)
        ),
    }
    for fault, is_so in checks.items():
        yield from _where("Generator", is_so, fault)


def _others(network: Any) -> Iterator[str]:
    def value(key: str) -> "pd.Series[float]":
        return by_snapshot(network, "StorageUnit", key).iloc[0]

    fault = "it must be able to idle. Let its range from p_min_pu to p_max_pu include 0."
    yield from _where("StorageUnit", (value("p_min_pu") > 0) | (value("p_max_pu") < 0), fault)
    fault = "bidwire takes no marginal_cost below 0 for a store. Make it 0 or more."
    yield from _where("StorageUnit", value("marginal_cost") < 0, fault)
    share = value("efficiency_store") * value("efficiency_dispatch")
    fault = "its two efficiencies together must lie above 0 and not above 1. Mend them."
    can_charge = (value("p_min_pu") < 0) & (value("efficiency_store") > 0)
    yield from _where("StorageUnit", (share > 1) | (can_charge & (share <= 0)), fault)
    fault = "it draws power and stores none. Make its p_min_pu 0."
    yield from _where("StorageUnit", (value("p_min_pu") < 0) & ~can_charge, fault)
    full = value("p_nom") * value("max_hours")
    is_over = (value("state_of_charge_initial") > full + 1e-6) & (
        value("cyclic_state_of_charge") == 0
    )
    fault = "its state_of_charge_initial exceeds p_nom * max_hours. Lower it."
    yield from _where("StorageUnit", is_over, fault)
    fault = "it can hold no energy. Give it a max_hours above 0, or make it a Generator."
    yield from _where("StorageUnit", (value("p_nom") > 0) & (full <= 0), fault)
    tanks = active(network, "Store")
    is_over = (tanks["e_initial"] > tanks["e_nom"] + 1e-6) & ~tanks["e_cyclic"].astype(bool)
    yield from _where("Store", is_over, "its e_initial exceeds its e_nom. Lower it.")
