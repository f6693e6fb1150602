"""The thread that hands a live daemon's full re-solves to the solver's process."""

from relot.optimizer.backends.highs import Highs
from relot.service.background import solving_beside
from relot.service.settings import Settings
from relot.service.solver_process import SolverProcess
from tests.support.events import event
from tests.support.gate import Gate, has_ended
from tests.support.live_desk import LiveDesk
from tests.support.processes import eventually


def test_the_solve_of_a_partition_that_was_taken_away_is_dropped(tmp_path, monkeypatch):
    gate = Gate(tmp_path)
    gate.shut()
    monkeypatch.syspath_prepend(gate.folder)
    lost, kept = LiveDesk(), LiveDesk()
    lost.send(event("reallocation.requested", site="a"))
    kept.send(event("reallocation.requested", site="b"))
    engines = [lost.engine, kept.engine]
    with solving_beside(engines.copy, SolverProcess(Settings(solver="highs"), Highs())):
        solver = gate.arrival()
        engines.remove(lost.engine)
        eventually(lambda: has_ended(solver))
        gate.open()
        assert eventually(kept.send).of("completed")[0]["status"] == "optimal"
    assert (lost.send(), lost.engine.unsolved()) == ([], {"a": True})
