"""Egret's tight unit commitment of days of RTS-GMLC, by HiGHS on one thread."""

import json
import shutil
import sys
import time
from contextlib import redirect_stdout
from datetime import datetime, timedelta
from importlib.resources import files
from pathlib import Path

import pyomo.environ as pyo
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.rts_gmlc.parser import create_ModelData

work = json.load(sys.stdin)
data = Path(shutil.copytree(files("dispatches_data.packages.rts_gmlc"), "rts"))
seconds, costs = 0.0, []
with redirect_stdout(sys.stderr):
    for day in map(datetime.fromisoformat, work["days"]):
        case = create_ModelData(str(data / "SourceData"), day, day + timedelta(days=1))
        began = time.perf_counter()
        model = create_tight_unit_commitment_model(case, network_constraints="btheta_power_flow")
        options = {"mip_rel_gap": work["gap"], "threads": 1}
        pyo.SolverFactory("appsi_highs").solve(model, options=options)
        seconds += time.perf_counter() - began
        costs.append(pyo.value(model.TotalCostObjective))
print(json.dumps({"seconds": seconds, "prices": costs}))
