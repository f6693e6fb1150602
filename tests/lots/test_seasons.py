from bench.seasons import hindsight_bound
from relot.optimizer.backends.highs import Highs
from relot.optimizer.solve import Optimizer
from relot.simulation.season import Season, SeasonLine, SeasonLot, SeasonOrder, season
from relot.simulation.shipping_days import ON_TIME, Erp, Relot, play


def test_an_order_that_is_late_anyway_does_not_make_another_late():
    def order(name, due, *products):
        return SeasonOrder(name, 0, due, [SeasonLine(product, 10, 100) for product in products])

    def lot(product, day):
        return SeasonLot(product, product, 0, day, 30, day, [10])

    lots = [lot("P", 0), lot("Q", 5)]
    orders = [order("overdue", 0, "P", "Q"), order("last", 9, "P")]
    small = Season(12, orders, lots)

    assert play(small, Erp(rebuilds=True)).on_time == set()
    assert play(small, Relot(ON_TIME, Optimizer(Highs()))).on_time == {"last"}
    assert hindsight_bound(small, seconds=10) == 1


def test_no_rule_ships_more_on_time_than_hindsight():
    small = season(1, products=25, days=40, supply=0.9)
    relot = Relot(ON_TIME, Optimizer(Highs()))
    scores = [play(small, rule) for rule in (Erp(rebuilds=False), Erp(rebuilds=True), relot)]

    assert 0 < max(len(score.on_time) for score in scores) <= hindsight_bound(small, seconds=30)
    assert hindsight_bound(small, seconds=30) < len(scores[0].due)
