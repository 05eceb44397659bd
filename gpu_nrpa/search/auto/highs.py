"""HiGHS for set partitioning: on a thread of its own, within a limit, and with every status checked."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6}
# These models are small and nearly integral: preparing them costs more than solving them.
_LEAN_OPTIONS = {
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


class Model(NamedTuple):
    """Minimise the cost of the chosen columns. Each is between 0 and 1, and has a 1 in each of its rows."""

    costs: NDArray[np.float64]
    columns: list[list[int]]
    row_lower: NDArray[np.float64]
    row_upper: NDArray[np.float64]


class Limit(NamedTuple):
    seconds: float = np.inf
    checks: float = np.inf  # times that branch and bound asks whether to stop: a count that repeats exactly


class Result(NamedTuple):
    values: NDArray[np.float64] | None  # by column; None if it found no solution within the limit
    reduced_costs: NDArray[np.float64]
    objective: float
    iterations: int  # of the simplex method


def solve_relaxation(model: Model, limit: Limit) -> Result:
    return _on_own_thread(model, limit, None)


def solve_integer(model: Model, limit: Limit, cutoff: float) -> Result:
    """A solution counts only if it costs less than `cutoff`."""
    return _on_own_thread(model, limit, cutoff)


def _on_own_thread(model: Model, limit: Limit, cutoff: float | None) -> Result:
    """HiGHS fixes a pool of threads for each thread that calls it, so the caller's thread must not."""
    with ThreadPoolExecutor(1, "gpu-nrpa-highs") as thread:
        return thread.submit(_solve, model, limit, cutoff).result()


def _solve(model: Model, limit: Limit, cutoff: float | None) -> Result:
    import highspy

    def checked(status: Any, action: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS {solver.version()} failed to {action}")

    solver = highspy.Highs()
    options = {**_OPTIONS, **_LEAN_OPTIONS, "time_limit": float(limit.seconds)}
    if cutoff is not None:
        # Before 1.16.1 this prunes the search. No version promises that its answer is under the bound.
        options["objective_bound"] = cutoff
    for name, value in options.items():
        checked(solver.setOptionValue(name, value), f"set {name}")

    no_entries = (0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
    checked(solver.addRows(len(model.row_lower), model.row_lower, model.row_upper, *no_entries), "add rows")
    count = len(model.columns)
    sizes = np.array([len(column) for column in model.columns])
    starts = (np.cumsum(sizes) - sizes).astype(np.int32)
    rows = np.array([row for column in model.columns for row in column], np.int32)
    entries = (len(rows), starts, rows, np.ones(len(rows)))
    checked(solver.addCols(count, model.costs, np.zeros(count), np.ones(count), *entries), "add columns")
    if cutoff is not None:
        everything = np.arange(count, dtype=np.int32)
        checked(solver.changeColsIntegrality(count, everything, np.ones(count, np.uint8)), "set integrality")
        if limit.checks < np.inf:
            _interrupt_after(solver, limit.checks)
    checked(solver.run(), "run")

    solution = solver.getSolution()
    info = solver.getInfo()
    objective = info.objective_function_value
    is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    is_usable = is_optimal if cutoff is None else solution.value_valid and objective < cutoff
    return Result(
        values=np.array(solution.col_value) if is_usable else None,
        reduced_costs=np.array(solution.col_dual),
        objective=objective,
        iterations=max(info.simplex_iteration_count, 0),
    )


def _interrupt_after(solver: Any, most_checks: float) -> None:
    """A limit on nodes would not do: most of the work is in the root's cuts and heuristics."""
    checks = 0

    def on_check(event: Any) -> None:
        nonlocal checks
        checks += 1
        if checks > most_checks:
            event.interrupt()

    solver.cbMipInterrupt.subscribe(on_check)
