"""A Pyomo constraint added to the nodal clearing: a cap on each hour's emissions."""

import pyomo.core as pyo

import bidwire

NodalIso = bidwire.built_in("nodal-iso")


class CarbonCap(NodalIso):
    class Settings(NodalIso.Settings):
        intensity: dict[str, float]  # tonnes per MWh, by generator
        tonnes: float

    def constrain(self, ctx, model, awarded, flows):
        emitted = [rate * awarded[name] for name, rate in self.settings.intensity.items()]
        model.carbon = pyo.Constraint(expr=sum(emitted) <= self.settings.tonnes)
