"""Solves a model from standard input with CP-SAT. It runs in an environment of its own."""

import json
import os
import sys

from ortools.sat.python import cp_model

COST_SCALE = 10**8  # CP-SAT takes whole numbers only


class Trace(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.points: list[tuple[float, float]] = []

    def on_solution_callback(self) -> None:
        self.points.append((self.wall_time, self.objective_value / COST_SCALE))


def whole(values: list[float]) -> int:
    """The least power of ten that makes all of these whole."""
    return next(10**n for n in range(7) if all(round(v, n) == v for v in values))


def main() -> None:
    task = json.load(sys.stdin)
    model = cp_model.CpModel()
    binaries = {n: model.new_bool_var("") for n, binary in enumerate(task["is_binary"]) if binary}
    for columns, coefficients, low, high in task["rows"]:
        scale = whole([*coefficients, high or 0])
        terms = [
            round(coefficient * scale) * binaries[column]
            if column in binaries
            else model.new_int_var(0, round(high * scale), "")  # the ATP, which one row holds
            for column, coefficient in zip(columns, coefficients, strict=True)
        ]
        model.add_linear_constraint(
            cp_model.LinearExpr.sum(terms),
            cp_model.INT_MIN if low is None else round(low * scale),
            cp_model.INT_MAX if high is None else round(high * scale),
        )
    costs = [round(task["cost"][column] * COST_SCALE) for column in binaries]
    model.maximize(cp_model.LinearExpr.weighted_sum(list(binaries.values()), costs))

    solver, trace = cp_model.CpSolver(), Trace()
    solver.parameters.max_time_in_seconds = task["seconds"]
    solver.parameters.relative_gap_limit = task["gap"]
    # With fewer than eight workers it leaves out most of its portfolio, whatever the cores.
    solver.parameters.num_workers = max(8, os.cpu_count() or 1)
    solver.solve(model, trace)
    objective = trace.points[-1][1] if trace.points else None
    bound = solver.best_objective_bound / COST_SCALE
    json.dump([objective, bound, solver.wall_time, trace.points], sys.stdout)


if __name__ == "__main__":
    main()
