"""Where names went. A result folder keeps a script's classes pickled, with their bases' paths."""

import pickle
from contextlib import suppress
from dataclasses import fields
from io import BytesIO
from pkgutil import resolve_name
from typing import Any, NoReturn

from actors.kinds import PACKAGES, is_ours
from actors.settings import Settings

_P = "actors.participants."
MOVED = {  # an earlier release's module, and the modules that now hold its names
    "actors.operators.tso": ["actors.operators.tender"],
    "protocols.records": [f"protocols.{m}" for m in ("tender", "local", "day_ahead", "redispatch")],
    **{
        _P + old: [_P + name for name in new.split()]
        for old, new in {
            "choice": "strategies.choice",
            "consumer": "traders",
            "curve": "assets.curve",
            "customer_strategies": "strategies.local",
            "demand_strategies": "strategies.day_ahead strategies.fixed",
            "energy_strategies": "strategies.energy strategies.fixed",
            "generator": "traders assets.plant",
            "household": "assets.household",
            "hydro_portfolio": "providers assets.reservoirs",
            "hydro_producer": "providers",
            "hydro_settings": "providers assets.reservoirs",
            "joint_strategies": "strategies.joint strategies.fixed",
            "portfolio": "assets.portfolio",
            "provider": "providers",
            "reserve_generator": "traders",
            "responsive_demand": "traders",
            "seller": "trader",
            "steered": "strategies.steered",
            "storage": "traders",
            "strategy": "strategies.strategy",
            "tender_strategies": "strategies.tender strategies.fixed",
            "thermal_unit": "traders",
            "unit_strategies": "strategies.day_ahead strategies.fixed",
        }.items()
    },
}
RENAMED = {
    "FixedShare": "Truthful",
    "PlantSettings": "HydroPlant",
    "Schooling": "SavedLearning",
    "Seller": "Trader",
    "SellerSettings": "TraderSettings",
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] not in PACKAGES:
            return super().find_class(module, name)
        first, dot, rest = name.partition(".")
        renamed = RENAMED.get(first, first) + dot + rest
        for path in f"{module}:{name}", *(f"{new}:{renamed}" for new in MOVED.get(module, ())):
            with suppress(ImportError, AttributeError):
                return resolve_name(path)

        def gone(*_: Any, **__: Any) -> NoReturn:  # inherited validators name such helpers
            raise AttributeError(
                f"{module}.{name} was not part of bidwire's public API, and has been removed"
            )

        return gone


def stored_class(data: bytes) -> Any:
    """A user's class, as any release pickled it."""
    cls = _Unpickler(BytesIO(data)).load()
    if isinstance(model := getattr(cls, "Settings", None), type) and not is_ours(model):
        cls.Settings = _renewed(model)
    return cls


def _renewed(model: Any) -> Any:
    """A pickled model holds copies of its bases' fields and validators. Take today's instead."""
    current: dict[str, Any] = {}
    for parent in reversed(model.__mro__[: model.__mro__.index(Settings)]):
        if is_ours(parent):
            current |= parent.model_fields
        elif issubclass(parent, Settings):
            own, validators = vars(parent), parent.__pydantic_decorators__
            declared = own.get("__annotations__", {})
            current |= {name: f for name, f in parent.model_fields.items() if name in declared}
            for named in (getattr(validators, k.name) for k in fields(validators)):
                for name in named.keys() - own.keys():
                    del named[name]
    model.__pydantic_fields__ = current
    # By default pydantic would keep this function's variables, which cannot be pickled.
    about = {"__module__": model.__module__}
    return type(model)(model.__name__, (model,), about, __pydantic_reset_parent_namespace__=False)
