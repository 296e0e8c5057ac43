"""The report of a training: its learning curves."""

import numpy as np
import pandas as pd

from bidwire.reporting.parts import (
    MOST_LINES,
    UNITS,
    Chart,
    Listing,
    Page,
    Section,
    add_band,
    add_line,
    figure,
)
from bidwire.terminal import natural, number
from bidwire.training.record import Training
from bidwire.training.summary import facts, payoff_rows
from scenarios.places import InputError

_MOST_POINTS = 200


def training_page(training: Training) -> Page:
    manifest, curve = training.manifest, training.curve
    if curve.empty:
        raise InputError(f"{training.folder}: it has not trained yet, so there is nothing to show.")
    done, steps = manifest["steps_done"], manifest["plan"]["steps"]
    alerts = [f"This training has done {done:,} of its {steps:,} steps."] * (done < steps)
    note = (
        "These payoffs include the cost of exploring. A flat curve shows only that learning has "
        "stopped. To test for an equilibrium, run this folder and analyse that run."
    )
    payoffs = Listing("Payoff (currency/round)", *payoff_rows(training))
    sections = [
        Section("What was learned", [_curves(curve), payoffs], note),
        Section("How it was trained", [Listing("The training", [], facts(training), names=2)]),
    ]
    title, about = f"Training in {manifest['name']}", manifest["scenario"].get("description", "")
    last = curve[curve["step"] == curve["step"].max()]
    who = f"'{last['agent'].iloc[0]}'" if len(last) == 1 else f"the {len(last):,} trained agents"
    found = f"After {done:,} steps, {who} had a payoff of {number(last['payoff'].sum())} a round."
    return Page(title, about, alerts, sections, found)


def _curves(curve: pd.DataFrame) -> Chart:
    payoffs = curve.pivot(index="step", columns="agent", values="payoff")
    points = np.arange(len(payoffs)) // -(-len(payoffs) // _MOST_POINTS)
    means, steps = payoffs.groupby(points).mean(), payoffs.index.to_series().groupby(points).max()
    names = sorted(payoffs.columns, key=natural)
    chart = figure("steps of training", f"payoff ({UNITS['payoff']})")
    if len(names) <= MOST_LINES:
        for style, name in enumerate(names):
            add_line(chart, steps, means[name], name, style)
    else:
        low, middle, high = (means.quantile(share, axis=1) for share in (0.1, 0.5, 0.9))
        add_band(chart, steps, low, high, f"middle 80% of {len(names):,} agents")
        add_line(chart, steps, middle, "their median", 0)
    return Chart("Learning curves", chart, wide=True)
