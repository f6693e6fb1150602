"""The Gurobi back end. Importing this module needs the `gurobi` extra."""

import logging
import math
import threading
import weakref
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from time import monotonic

import gurobipy
from gurobipy import GRB

from relot.optimizer.backends.interface import Answer, Effort, LicenceError, Model, SolverError
from relot.optimizer.backends.sessions import Sessions

log = logging.getLogger(__name__)

_LOST = {
    GRB.Error.NO_LICENSE,
    GRB.Error.NETWORK,
    GRB.Error.JOB_REJECTED,
    GRB.Error.CLOUD,
    GRB.Error.CSWORKER,  # also a Web License Service licence with too many sessions
}
_STOPPED = {GRB.TIME_LIMIT, GRB.NODE_LIMIT}
_INFEASIBLE = {GRB.INFEASIBLE, GRB.INF_OR_UNBD}  # every variable is bounded

BUNDLED_SIZE = 2_000  # variables, and rows
GRACE_SECONDS = 2.0  # past its time limit, after which a solve counts as lost


class Gurobi:
    """If it is the only solver, it may spend all of a model's time on waiting for a licence."""

    name = "gurobi"

    def __init__(self, is_only_solver: bool) -> None:
        self._licence = _Licence()
        self._share_for_waiting = 1.0 if is_only_solver else 0.5
        self._sessions = Sessions(self._licence.start_environment, patient=is_only_solver)
        weakref.finalize(self, self._sessions.release)  # which also runs at the program's exit

    def start(self, seconds: float) -> None:
        """Raises LicenceError unless it has a licence within this time."""
        self._sessions.give_back(self._sessions.take(seconds))

    def release(self) -> None:
        self._sessions.release()

    def is_too_large(self, model: Model) -> bool:
        size = max(len(model.cost), len(model.row_lower))
        return bool(self._licence.is_bundled) and size > BUNDLED_SIZE

    def solve(self, model: Model, start: Sequence[float] | None, effort: Effort) -> Answer:
        deadline = monotonic() + effort.seconds
        session = self._sessions.take(effort.seconds * self._share_for_waiting)
        job = _Job(model, start, effort, deadline)
        try:
            answer = session.submit(job.run).result(deadline - monotonic() + GRACE_SECONDS)
        except TimeoutError:
            self._sessions.lose(session, why := "Gurobi has not answered within its time limit")
            raise LicenceError(why) from None
        except gurobipy.GurobiError as error:
            why = _wording(error)
            if error.errno in _LOST:
                self._sessions.lose(session, why)
                raise LicenceError(why) from error
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                self._sessions.give_back(session)
                raise LicenceError(why) from error
            session.close()  # it may be the environment that is broken
            raise SolverError(why) from error
        except BaseException:  # Ctrl-C, above all
            job.call_off()
            session.close()
            raise
        self._sessions.give_back(session)
        return answer


class _Job:
    def __init__(
        self, model: Model, start: Sequence[float] | None, effort: Effort, deadline: float
    ) -> None:
        self._task = model, start, effort, deadline
        self._milp: gurobipy.Model | None = None
        self._lock = threading.Lock()

    def run(self, environment: gurobipy.Env) -> Answer:
        with gurobipy.Model(env=environment) as milp:
            try:
                self._milp = milp
                return _solve(milp, *self._task)
            finally:
                with self._lock:  # a model must not be freed while it is being stopped
                    self._milp = None

    def call_off(self) -> None:
        with self._lock, suppress(gurobipy.GurobiError):
            if self._milp is not None:
                self._milp.terminate()


class _Licence:
    def __init__(self) -> None:
        self.is_bundled: bool | None = None  # known once an environment has started

    def start_environment(self) -> gurobipy.Env:
        try:
            with ExitStack() as opened:
                environment = opened.enter_context(gurobipy.Env(empty=True))
                # Both, and before the start, or a gurobi.env file in the folder is echoed.
                environment.setParam("OutputFlag", 0)
                environment.setParam("LogToConsole", 0)
                environment.setParam("Threads", 1)
                environment.start()
                if self.is_bundled is None:
                    self.is_bundled = _is_bundled(environment)
                opened.pop_all()
        except gurobipy.GurobiError as error:
            raise LicenceError(_wording(error)) from error
        return environment


def _is_bundled(environment: gurobipy.Env) -> bool:
    """Gurobi does not say which licence it found, but the bundled one gives itself away."""
    if environment.getParam("LicenseID") != 0:
        return False
    try:
        with gurobipy.Model(env=environment) as milp:
            milp.addVars(BUNDLED_SIZE + 1)
            milp.optimize()
    except gurobipy.GurobiError as error:
        if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise
        log.warning("Gurobi runs on the licence bundled with gurobipy, which is not for production")
        return True
    return False


def _solve(
    milp: gurobipy.Model,
    model: Model,
    start: Sequence[float] | None,
    effort: Effort,
    deadline: float,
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
    milp.Params.TimeLimit = max(0.0, deadline - monotonic())
    milp.Params.MIPGap = effort.gap
    if effort.nodes is not None:
        milp.Params.NodeLimit = effort.nodes
    milp.optimize()

    if milp.Status in _INFEASIBLE:
        return Answer("infeasible", None, -math.inf, Gurobi.name)
    optimal = milp.Status == GRB.OPTIMAL
    if not optimal and milp.Status not in _STOPPED:
        raise SolverError(f"Gurobi ended with status {milp.Status}")
    values = milp.getAttr("X", variables) if milp.SolCount else None
    bound = milp.ObjBound if milp.IsMIP else milp.ObjVal if optimal else math.inf
    return Answer("optimal" if optimal else "stopped", values, bound, Gurobi.name)


def _wording(error: gurobipy.GurobiError) -> str:
    return f"Gurobi error {error.errno}: {error.message}"
