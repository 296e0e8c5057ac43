"""One solve by HiGHS, from cold or a fixed basis. A warm start would depend on history."""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import highspy
import numpy as np

from solvers.programme import (
    TOLERANCE,
    Flags,
    Floats,
    Indices,
    InfeasibleError,
    Matrix,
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
_DEVEX, _STEEPEST_EDGE = 1, 2
_MAGNIFIED = 2.0**20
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
    return _optimum(highs, region, objective)


def solve_large(region: Region, cost: Floats, start: Flags, is_far: bool = False) -> Optimum:
    """The same for a linear programme on a large grid, which needs a basis to `start` from.

    There, HiGHS's answer can miss its rows by 1e-6. So each miss is solved for, and taken off.
    If the optimum `is_far` from the start, exact weights for the pivots pay for themselves.
    """
    highs, objective, matrix = _solver(), Objective(cost), region.matrix
    for tolerance in 1e-9, TOLERANCE:
        status = _run(highs, region, objective, "off", tolerance, start=start, is_far=is_far)
        if status in (_Status.kOptimal, _Status.kUnbounded):
            break
    _check(highs, status)
    value, dual, basis = _optimum(highs, region, objective)
    if basis is not None:
        n = matrix.width
        value[basis] += np.where(basis < n, 1, -1) * _solved(
            highs, value[n:] - matrix.times(value[:n])
        )
        misses = np.append(cost - matrix.transposed.times(dual[n:]), np.zeros(matrix.height))
        dual[n:] += _solved(highs, misses[basis], is_transposed=True)
        dual[:n] = cost - matrix.transposed.times(dual[n:])
        dual[basis] = 0.0
    return Optimum(value, dual, basis)


def linear_solver(matrix: Matrix) -> Callable[[Floats], Floats]:
    """It solves a square system for any right side. HiGHS's factors are alike on all processors."""
    if not matrix.width:
        return lambda right: right
    highs, n = _new_solver({}), matrix.width
    bounds = np.append(np.full(n, np.inf), np.zeros(n))
    region, nothing = Region(matrix, -bounds, bounds), Objective(np.zeros(n))
    _check(highs, _run(highs, region, nothing, "off", TOLERANCE, start=bounds > 0))
    order = np.argsort(highs.getBasicVariables()[1])  # type: ignore[attr-defined]

    def solved(right: Floats) -> Floats:
        found: Floats = _solved(highs, right)[order]
        return found + _solved(highs, right - matrix.times(found))[order]

    return solved


def _solved(highs: Any, right: Floats, is_transposed: bool = False) -> Floats:
    """By its last basis. HiGHS drops numbers below 1e-14, so small ones are scaled up first."""
    method = highs.getBasisTransposeSolve if is_transposed else highs.getBasisSolve
    found: Floats = method(right * _MAGNIFIED)[1] / _MAGNIFIED
    return found


def _optimum(highs: highspy.Highs, region: Region, objective: Objective) -> Optimum:
    solution, columns = highs.getSolution(), region.matrix.width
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
    region: Region,
    cost: Floats,
    integers: Indices,
    gap: float,
    known: Floats | None = None,
) -> tuple[Floats, float]:
    """A point that costs at most the share `gap` more than the best, and a cost that none beats.

    No limit of time decides the answer, so it is the same on a fast machine and a slow one.
    `known` is a feasible point to improve on.
    """
    highs = _new_solver(_INTEGER_OPTIONS | {"mip_rel_gap": gap})
    _load(highs, region, Objective(cost), integers)
    if known is not None:
        highs.setSolution(len(known), np.arange(len(known), dtype=np.int32), known)
    _check(highs, _status_after_running(highs))
    info = highs.getInfo()
    bound = info.mip_dual_bound if len(integers) else info.objective_function_value
    return np.array(highs.getSolution().col_value), bound


class Relaxation:
    """One search's linear programme. Each solve starts from the last, and each search anew."""

    def __init__(self, region: Region, cost: Floats, start: Flags) -> None:
        options: _Options = {"presolve": "off", "simplex_iteration_limit": 5 * len(start) + 1000}
        # With perturbed costs, every solve would end in hundreds of pivots among equal offers.
        options["dual_simplex_cost_perturbation_multiplier"] = 0.0
        self._highs = _new_solver(options | {"simplex_dual_edge_weight_strategy": _STEEPEST_EDGE})
        self._region, self._changed = region, dict[int, tuple[float, float]]()
        _load(self._highs, region, Objective(cost))
        self._highs.setBasis(_basis(start.tobytes(), region.matrix.width))

    def solve(self, bounds: dict[int, tuple[float, float]]) -> tuple[float, Floats]:
        """The least cost and its columns and rows, with other bounds for some of them."""
        (matrix, lower, upper), highs = self._region, self._highs
        for place in sorted(self._changed.keys() | bounds.keys()):
            low, high = bounds.get(place, (lower[place], upper[place]))
            if place < matrix.width:
                highs.changeColBounds(place, low, high)
            else:
                highs.changeRowBounds(place - matrix.width, low, high)
        self._changed = bounds
        _check(highs, _status_after_running(highs))
        x = np.array(highs.getSolution().col_value)
        return highs.getInfo().objective_function_value, np.append(x, matrix.times(x))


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
    is_far: bool = False,
) -> highspy.HighsModelStatus:
    _load(highs, region, objective)
    if start is not None:
        highs.setBasis(_basis(start.tobytes(), region.matrix.width))
    # From a given basis, the default's exact weights would cost more than all the iterations.
    weights = -1 if start is None else _STEEPEST_EDGE if is_far else _DEVEX
    highs.setOptionValue("simplex_dual_edge_weight_strategy", weights)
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


@lru_cache(maxsize=4)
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
