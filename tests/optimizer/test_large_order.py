"""An order of hundreds of lines, of a product with hundreds of sublots."""

from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from tests.support.desk import Desk
from tests.support.events import LATER, SOON, classified, committed


def test_it_is_rescued_without_a_model_that_could_not_be_built_in_time():
    desk = Desk(Optimizer(Highs(), rescue_time_limit=0.5))
    desk.send(*(classified(f"P/T{n}", 100) for n in range(150)))
    desk.send(*(committed(f"R{n}", LATER, ("P", 60)) for n in range(150)))
    (resolve,) = desk.send(committed("large", SOON, *[("P", 70)] * 140)).of("completed")
    assert (resolve["gained"], resolve["urgent_proven"]) == (["large"], True)
    assert (resolve["variables"], len(desk.served)) == (0, 11)
