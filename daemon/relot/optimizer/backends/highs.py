"""The HiGHS back end."""

import math
from collections.abc import Sequence

import highspy
import numpy as np

from relot.optimizer.backends.interface import Answer, Effort, Model, SolverError

_Status = highspy.HighsModelStatus
_STOPPED = {_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kIterationLimit}
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_abs_gap": 1e-7,
    # It looks for a first feasible plan, at a fixed cost, and there always is one.
    "mip_heuristic_run_feasibility_jump": False,
}
_QUICK = {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0}


class Highs:
    name = "highs"

    def solve(self, model: Model, start: Sequence[float] | None, effort: Effort) -> Answer:
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        options = _OPTIONS | {"time_limit": effort.seconds, "mip_rel_gap": effort.gap}
        if effort.quick:
            options |= _QUICK
        if effort.nodes is not None:
            options["mip_max_nodes"] = effort.nodes
        for option, value in options.items():
            _check(highs.setOptionValue(option, value), f"set {option}")
        _check(_pass_model(highs, model), "take the model")
        if start is not None:
            solution = highspy.HighsSolution()
            solution.col_value = list(start)
            _check(highs.setSolution(solution), "take the start")
        if highs.run() == highspy.HighsStatus.kError:
            # The first solve on a thread fixes its pool's size, and the host program may have made
            # it. Any other size is refused, except 0, which takes the pool as it is.
            highs.setOptionValue("threads", 0)
            _check(highs.run(), "run")  # or the start, still there, would pass for a solution
        return self._answer(highs, any(model.integral))

    def _answer(self, highs: highspy.Highs, integral: bool) -> Answer:
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == _Status.kInfeasible:
            return Answer("infeasible", None, -math.inf, self.name)
        optimal = status == _Status.kOptimal
        if not optimal and status not in _STOPPED:
            raise SolverError(f"HiGHS ended with status {highs.modelStatusToString(status)!r}")
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = highs.getSolution().col_value if feasible else None
        bound = math.inf
        if integral and math.isfinite(info.mip_dual_bound):
            bound = info.mip_dual_bound
        elif optimal:
            bound = info.objective_function_value
        return Answer("optimal" if optimal else "stopped", values, bound, self.name)


def _pass_model(highs: highspy.Highs, model: Model) -> highspy.HighsStatus:
    return highs.passModel(
        len(model.cost),
        len(model.row_lower),
        len(model.columns),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        0.0,
        np.array(model.cost),
        np.array(model.lower),
        np.ones(len(model.cost)),
        np.array(model.row_lower, dtype=np.float64),
        np.array(model.row_upper, dtype=np.float64),
        np.array(model.row_start, dtype=np.int32),
        np.array(model.columns, dtype=np.int32),
        np.array(model.coefficients, dtype=np.float64),
        np.array(model.integral, dtype=np.int32),
    )


def _check(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS could not {action}")
