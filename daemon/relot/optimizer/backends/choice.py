"""Which solver runs: the named one, or Gurobi with HiGHS to fall back on."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from relot.domain.errors import UserError
from relot.optimizer.backends.highs import Highs
from relot.optimizer.backends.interface import Answer, Backend, Effort, LicenceError, Model

if TYPE_CHECKING:
    from relot.optimizer.backends.gurobi import Gurobi

log = logging.getLogger(__name__)

SolverName = Literal["auto", "gurobi", "highs"]
FallbackReason = Literal["missing", "licence", "size"]

_BUNDLED_SIZE = 2_000  # variables, and rows


class Auto:
    """Gurobi for every model that it takes, and HiGHS for the rest."""

    def __init__(self) -> None:
        self.fallbacks: Counter[FallbackReason] = Counter()  # in models
        self._highs = Highs()
        self._gurobi: Gurobi | None = None
        self._absence: FallbackReason = "licence"
        self._logged: set[FallbackReason] = set()
        try:
            self._gurobi = _start_gurobi()
        except ImportError:
            self._absence = "missing"
            self._log_once("missing", "gurobipy is not installed")
        except LicenceError as error:
            self._log_once("licence", str(error))
        self.name = "gurobi" if self._gurobi else "highs"

    def solve(self, model: Model, start: Sequence[float] | None, effort: Effort) -> Answer:
        reason = self._absence
        if self._gurobi:
            size = max(len(model.cost), len(model.row_lower))
            if self._gurobi.bundled and size > _BUNDLED_SIZE:
                reason = "size"
                self._log_once(reason, "a model is too large for Gurobi's bundled licence")
            else:
                try:
                    return self._gurobi.solve(model, start, effort)
                except LicenceError as error:
                    self._log_once(reason, str(error))
        self.fallbacks[reason] += 1
        return self._highs.solve(model, start, effort)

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
        return _start_gurobi()
    except ImportError:
        raise UserError(
            'The solver is "gurobi", but gurobipy is not installed. '
            'Install relot\'s "gurobi" extra, or use the solver "auto" or "highs".'
        ) from None
    except LicenceError as error:
        raise UserError(f'The solver is "gurobi", but it did not start. {error}') from error


def _start_gurobi() -> "Gurobi":
    from relot.optimizer.backends.gurobi import Gurobi  # noqa: PLC0415 - an optional extra

    return Gurobi()
