"""The Gurobi back end. Importing this module needs the `gurobi` extra."""

import logging
import math
import threading
from collections.abc import Sequence

import gurobipy
from gurobipy import GRB

from relot.optimizer.backends.interface import Answer, Effort, LicenceError, Model, SolverError

log = logging.getLogger(__name__)

_LICENCE_ERRORS = {GRB.Error.NO_LICENSE, GRB.Error.SIZE_LIMIT_EXCEEDED}
_STOPPED = {GRB.TIME_LIMIT, GRB.NODE_LIMIT}
_INFEASIBLE = {GRB.INFEASIBLE, GRB.INF_OR_UNBD}  # every variable is bounded


class Gurobi:
    name = "gurobi"

    def __init__(self) -> None:
        # An environment serves one thread at a time, and starting one may cost a licence token.
        self._idle = [_start_environment()]
        self._lock = threading.Lock()
        self.bundled = self._idle[0].getParam("LicenseID") == 0 and self._is_size_limited()
        if self.bundled:
            log.warning(
                "Gurobi runs on the licence bundled with gurobipy, which is not for production"
            )

    def solve(self, model: Model, start: Sequence[float] | None, effort: Effort) -> Answer:
        with self._lock:
            environment = self._idle.pop() if self._idle else _start_environment()
        try:
            with gurobipy.Model(env=environment) as milp:
                return self._run(milp, model, start, effort)
        except gurobipy.GurobiError as error:
            kind = LicenceError if error.errno in _LICENCE_ERRORS else SolverError
            raise kind(f"Gurobi error {error.errno}: {error.message}") from error
        finally:
            self._idle.append(environment)

    def _run(
        self, milp: gurobipy.Model, model: Model, start: Sequence[float] | None, effort: Effort
    ) -> Answer:
        kinds = [GRB.BINARY if integral else GRB.CONTINUOUS for integral in model.integral]
        added = milp.addVars(range(len(kinds)), lb=model.lower, ub=1.0, obj=model.cost, vtype=kinds)
        variables = list(added.values())
        milp.ModelSense = GRB.MAXIMIZE
        for row, (low, high) in enumerate(zip(model.row_lower, model.row_upper, strict=True)):
            span = slice(model.row_start[row], model.row_start[row + 1])
            terms = gurobipy.LinExpr(
                model.coefficients[span], [variables[c] for c in model.columns[span]]
            )
            if low == high:
                milp.addLConstr(terms, GRB.EQUAL, high)
                continue
            if low > -math.inf:
                milp.addLConstr(terms, GRB.GREATER_EQUAL, low)
            if high < math.inf:
                milp.addLConstr(terms, GRB.LESS_EQUAL, high)
        if start is not None:
            milp.setAttr("Start", variables, list(start))
        milp.Params.TimeLimit = effort.seconds
        milp.Params.MIPGap = effort.gap
        if effort.nodes is not None:
            milp.Params.NodeLimit = effort.nodes
        milp.optimize()

        if milp.Status in _INFEASIBLE:
            return Answer("infeasible", None, -math.inf, self.name)
        optimal = milp.Status == GRB.OPTIMAL
        if not optimal and milp.Status not in _STOPPED:
            raise SolverError(f"Gurobi ended with status {milp.Status}")
        values = milp.getAttr("X", variables) if milp.SolCount else None
        bound = milp.ObjBound if milp.IsMIP else milp.ObjVal if optimal else math.inf
        return Answer("optimal" if optimal else "stopped", values, bound, self.name)

    def _is_size_limited(self) -> bool:
        """Gurobi does not say which licence it found, but the bundled one gives itself away."""
        model = Model()
        for _ in range(2_500):
            model.add_variable()
        try:
            self.solve(model, None, Effort(seconds=1))
        except LicenceError:
            return True
        return False


def _start_environment() -> gurobipy.Env:
    try:
        environment = gurobipy.Env(empty=True)
        environment.setParam("OutputFlag", 0)  # before the start, or the banner goes to stdout
        environment.setParam("Threads", 1)
        environment.start()
    except gurobipy.GurobiError as error:
        raise LicenceError(f"Gurobi error {error.errno}: {error.message}") from error
    return environment
