"""Which solver runs: the named one, or Gurobi with HiGHS to fall back on."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from time import monotonic
from typing import TYPE_CHECKING, Literal

from relot.domain.errors import UserError
from relot.optimizer.backends.highs import Highs
from relot.optimizer.backends.interface import (
    Answer,
    Backend,
    Effort,
    LicenceError,
    Model,
    StillStarting,
)

if TYPE_CHECKING:
    from relot.optimizer.backends.gurobi import Gurobi

log = logging.getLogger(__name__)

SolverName = Literal["auto", "gurobi", "highs"]
FallbackReason = Literal["missing", "licence", "size", "starting"]

ONLY_SOLVER_START_SECONDS = 30.0


class Auto:
    """Gurobi for every model that it takes in time, and HiGHS for the rest."""

    def __init__(self) -> None:
        self.name = "highs"
        self.fallbacks: Counter[FallbackReason] = Counter()  # in models
        self._highs = Highs()
        self._gurobi: Gurobi | None = None
        self._logged: set[FallbackReason] = set()
        try:
            self._gurobi = _new_gurobi(is_only_solver=False)
            self._gurobi.start(math.inf)  # it gives up by itself
            self.name = "gurobi"
        except ImportError:
            self._log_once("missing", "gurobipy is not installed")
        except LicenceError as error:
            self._log_once("licence", str(error))

    def solve(self, model: Model, start: Sequence[float] | None, effort: Effort) -> Answer:
        deadline = monotonic() + effort.seconds
        answer = self._ask_gurobi(model, start, effort)
        if isinstance(answer, Answer):
            return answer
        self.fallbacks[answer] += 1
        seconds = max(0.0, deadline - monotonic())
        return self._highs.solve(model, start, effort._replace(seconds=seconds))

    def release(self) -> None:
        if self._gurobi:
            self._gurobi.release()

    def _ask_gurobi(
        self, model: Model, start: Sequence[float] | None, effort: Effort
    ) -> Answer | FallbackReason:
        if not (gurobi := self._gurobi):
            return "missing"
        if not gurobi.is_too_large(model):
            try:
                answer = gurobi.solve(model, start, effort)
            except StillStarting:
                return "starting"
            except LicenceError as error:
                if not gurobi.is_too_large(model):  # which a late start has only now found out
                    self._log_once("licence", str(error))
                    return "licence"
            else:
                self._note_recovery()
                return answer
        self._log_once("size", "a model is too large for Gurobi's bundled licence")
        return "size"

    def _note_recovery(self) -> None:
        self.name = "gurobi"
        if "licence" in self._logged:
            self._logged.discard("licence")
            log.info("Gurobi solves again")

    def _log_once(self, reason: FallbackReason, why: str) -> None:
        if reason not in self._logged:
            self._logged.add(reason)
            level = logging.WARNING if reason == "licence" else logging.INFO
            log.log(level, "Falling back to HiGHS: %s", why)


def choose(name: SolverName) -> Backend:
    if name == "auto":
        return Auto()
    if name == "highs":
        return Highs()
    try:
        gurobi = _new_gurobi(is_only_solver=True)
        gurobi.start(ONLY_SOLVER_START_SECONDS)
        return gurobi
    except ImportError:
        raise UserError(
            'The solver is "gurobi", but gurobipy is not installed. '
            'Install relot\'s "gurobi" extra, or use the solver "auto" or "highs".'
        ) from None
    except LicenceError as error:
        raise UserError(f'The solver is "gurobi", but it did not start. {error}') from error


def release(backend: Backend) -> None:
    """Gives back the licence tokens that it holds. It takes new ones when it needs them."""
    if give_back := getattr(backend, "release", None):
        give_back()


def _new_gurobi(is_only_solver: bool) -> "Gurobi":
    from relot.optimizer.backends.gurobi import Gurobi  # noqa: PLC0415 - an optional extra

    return Gurobi(is_only_solver)
