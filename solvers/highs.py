"""One solve by HiGHS, from cold or a fixed basis. A warm start would depend on history."""

import threading
from functools import lru_cache

import highspy
import numpy as np

from solvers.programme import (
    TOLERANCE,
    Flags,
    Floats,
    Indices,
    InfeasibleError,
    Objective,
    Optimum,
    Region,
    SolverError,
    UnboundedError,
)

_Status = highspy.HighsModelStatus
_Options = dict[str, bool | int | float | str]
_OPTIONS: _Options = {
    "output_flag": False,
    "parallel": "off",
    "threads": 1,  # else every process starts a pool, to suit the machine's cores
    "qp_regularization_value": 0.0,  # the default makes the QP solver cycle, and shifts prices
}
_INTEGER_OPTIONS: _Options = {"mip_allow_restart": False}  # restarts double the time of a day
# Presolve, and the feasibility tolerance. On a large grid either can upset HiGHS's numerics,
# so any verdict but "optimal" stands only when the last attempt gives it.
_ATTEMPTS = [("on", 1e-9), ("off", 1e-9), ("off", TOLERANCE)]
_PRESOLVE_FROM_ROWS = 1000  # below this, presolve costs more than it saves
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_DEVEX = 1
_local = threading.local()


def solve(region: Region, objective: Objective, start: Flags | None = None) -> Optimum:
    """Return HiGHS's optimum, or raise the reason why it has none.

    `start` marks the columns and rows of a basis to try first. It must not depend on history.
    """
    highs = _solver()
    rows, columns = region.matrix.height, region.matrix.width
    if objective.curvature is not None:
        highs.setOptionValue("qp_iteration_limit", 100 + 5 * (rows + columns))
        attempts = _ATTEMPTS[1:2]
    else:
        attempts = _ATTEMPTS if rows >= _PRESOLVE_FROM_ROWS else _ATTEMPTS[1:]
    status = None if start is None else _run(highs, region, objective, *_ATTEMPTS[1], start=start)
    for presolve, tolerance in attempts if status != _Status.kOptimal else ():
        if (status := _run(highs, region, objective, presolve, tolerance)) == _Status.kOptimal:
            break
    assert status is not None
    if status == _Status.kUnknown and objective.curvature is None:
        # The dual simplex method sometimes cannot tell that a programme is unbounded.
        status = _run(highs, region, objective, presolve, tolerance, _PRIMAL_SIMPLEX)
    _check(highs, status)

    solution = highs.getSolution()
    value = np.array(solution.col_value + solution.row_value)
    dual = np.array(solution.col_dual + solution.row_dual)
    if objective.curvature is not None or not len(region.matrix.value):
        return Optimum(value, dual)
    found, basic = highs.getBasicVariables()  # type: ignore[attr-defined]
    if found != highspy.HighsStatus.kOk:
        return Optimum(value, dual)
    # HiGHS gives row r as -1 - r.
    return Optimum(value, dual, np.where(basic < 0, columns - 1 - basic, basic))


def solve_integer(
    region: Region, cost: Floats, integers: Indices, gap: float
) -> tuple[Floats, float]:
    """A point that costs at most the share `gap` more than the best, and a cost that none beats.

    No limit of time decides the answer, so it is the same on a fast machine and a slow one.
    """
    highs = _new_solver(_INTEGER_OPTIONS | {"mip_rel_gap": gap})
    _load(highs, region, Objective(cost), integers)
    _check(highs, _status_after_running(highs))
    info = highs.getInfo()
    bound = info.mip_dual_bound if len(integers) else info.objective_function_value
    return np.array(highs.getSolution().col_value), bound


def _check(highs: highspy.Highs, status: highspy.HighsModelStatus) -> None:
    if status == _Status.kInfeasible:
        raise InfeasibleError
    if status == _Status.kUnbounded:
        raise UnboundedError
    if status != _Status.kOptimal:
        raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'")


def _run(
    highs: highspy.Highs,
    region: Region,
    objective: Objective,
    presolve: str,
    tolerance: float,
    method: int = _DUAL_SIMPLEX,
    start: Flags | None = None,
) -> highspy.HighsModelStatus:
    _load(highs, region, objective)
    if start is not None:
        highs.setBasis(_basis(start.tobytes(), region.matrix.width))
    # From a given basis, the default's exact weights would cost more than all the iterations.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", -1 if start is None else _DEVEX)
    highs.setOptionValue("presolve", presolve)
    highs.setOptionValue("simplex_strategy", method)
    highs.setOptionValue("primal_feasibility_tolerance", tolerance)
    highs.setOptionValue("dual_feasibility_tolerance", tolerance)
    return _status_after_running(highs)


def _status_after_running(highs: highspy.Highs) -> highspy.HighsModelStatus:
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        # The user's own program has started HiGHS's pool with more threads, so use that.
        highs.setOptionValue("threads", 0)
        highs.run()
    return highs.getModelStatus()


@lru_cache(maxsize=16)
def _basis(flags: bytes, columns: int) -> highspy.HighsBasis:
    status, basis = highspy.HighsBasisStatus, highspy.HighsBasis()
    marks = [status.kBasic if flag else status.kLower for flag in flags]
    basis.col_status, basis.row_status, basis.alien = marks[:columns], marks[columns:], False
    return basis


def _solver() -> highspy.Highs:
    if not hasattr(_local, "highs"):
        _local.highs = _new_solver({})
    highs: highspy.Highs = _local.highs
    return highs


def _new_solver(options: _Options) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in (_OPTIONS | options).items():
        highs.setOptionValue(name, value)
    return highs


def _load(
    highs: highspy.Highs, region: Region, objective: Objective, integers: Indices | None = None
) -> None:
    matrix, lower, upper = region
    n = matrix.width
    curvature = np.zeros(0) if objective.curvature is None else objective.curvature
    curved = np.flatnonzero(curvature).astype(np.int32)
    curved_starts = np.searchsorted(curved, np.arange(len(curvature) + 1)).astype(np.int32)
    is_integer = np.zeros(n, np.int32)
    if integers is not None:
        is_integer[integers] = 1
    by_column, triangular, minimise, offset = 1, 1, 1, 0.0
    status = highs.passModel(
        *(n, matrix.height, len(matrix.value), len(curved)),
        *(by_column, triangular, minimise, offset),
        *(objective.cost, lower[:n], upper[:n], lower[n:], upper[n:]),
        *(matrix.starts, matrix.row, matrix.value),
        *(curved_starts, curved, curvature[curved]),
        is_integer,
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: a number in it is too large")
