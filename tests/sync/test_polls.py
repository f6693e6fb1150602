"""The poller against the real engine, joined by a link that can break after any event."""

import logging
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relot.desk.worklist import worklist
from relot.domain.book import Book
from relot.domain.cloudevents import encode_input
from relot.domain.errors import UserError
from tests.support.desk import Desk
from tests.support.events import SOON, TODAY, cancelled, counted, event, held, locked
from tests.sync.erp import LOTS, PLANNED, QUERIES, STOCK, Erp, contents_of
from tests.sync.wire import Wire, poller_of


@pytest.fixture
def wire(desk):
    return Wire(desk)


@pytest.fixture
def poller(erp, wire, tmp_path):
    poller = poller_of(erp, wire, tmp_path)
    poller.poll()
    return poller


def tones(desk):
    lines = (line for order in desk.site.portfolio.orders.values() for line in order.lines)
    return {line.delivery.order.id: line.reserved.key.tone for line in lines if line.reserved}


def test_the_first_poll_is_an_import_that_starts_from_the_erps_reservations(poller, wire, desk):
    assert tones(desk) == {"LATER": "A", "OTHER": "B", "THIRD": "B"}
    assert [each["trigger"] for each in wire.published.of("reallocation.completed")] == ["import"]


def test_an_unchanged_erp_causes_nothing_even_after_restarts(poller, erp, wire, desk, tmp_path):
    erp.run("DELETE FROM lines WHERE number = 'LATER'")
    erp.order("LATER", 60, "P", 15, held="A")  # the same row, in another place
    assert poller.poll() is None
    desk.restart()
    assert poller_of(erp, wire, tmp_path).poll() is None
    assert not wire.sent


def test_a_poll_sends_only_the_changes_and_causes_no_full_re_solve(poller, erp, wire, desk):
    erp.order("RUSH", SOON, "P", 40)
    erp.run("DELETE FROM lines WHERE number = 'THIRD'", "DELETE FROM stock WHERE quantity = 10")
    erp.run("UPDATE stock SET quantity = 80 WHERE quantity = 90")
    poller.poll()
    assert [row["order"] for row in wire.rows("orders")] == ["RUSH"]
    assert wire.rows("stock") == [{"product": "Q", "tone": "B", "quantity": "80"}]
    assert [each["trigger"] for each in wire.published.of("reallocation.completed")] == ["urgent"]
    assert not wire.published.of("discrepancy.found")
    assert tones(desk) == {"LATER": "B", "OTHER": "B", "RUSH": "A"}
    assert contents_of(desk.site.portfolio) == erp.contents()


def test_a_whole_book_after_a_restart_does_not_undo_relots_plan(poller, erp, wire, desk, tmp_path):
    erp.order("RUSH", SOON, "P", 40)
    poller.poll()
    erp.stock("R", A=1)
    assert "whole book" in poller_of(erp, wire, tmp_path).poll()
    assert not wire.published
    assert tones(desk)["LATER"] == "B"


def test_a_new_order_gets_the_erps_sublot_only_if_that_is_free(poller, erp, desk):
    erp.order("FITS", 60, "Q", 5, held="B")  # relot by itself would take the tighter A
    erp.order("CLASHES", 90, "P", 40, held="A", amount=9_000)
    poller.poll()
    assert tones(desk) == {"LATER": "A", "OTHER": "B", "THIRD": "B", "FITS": "B"}


@pytest.mark.parametrize("table", ["lines", "stock", "lots"])
@pytest.mark.parametrize("restarted", [False, True])
def test_a_suddenly_empty_table_changes_nothing(erp, wire, desk, tmp_path, table, restarted):
    lot = {"product": "P", "quantity": 100, "date": TODAY + timedelta(9)}
    erp.add(LOTS, lot | {"lot": "K1"}, lot | {"lot": "K2"})
    poller = poller_of(erp, wire, tmp_path, QUERIES + PLANNED)
    poller.poll()
    portfolio = desk.site.portfolio
    before = contents_of(portfolio), portfolio.tally.expected
    erp.run(f"DELETE FROM {table}", "UPDATE stock SET quantity = 51 WHERE quantity = 50")
    if restarted:
        poller = poller_of(erp, wire, tmp_path, QUERIES + PLANNED)
    for _ in range(3):
        with pytest.raises(UserError, match="may have failed"):
            poller.poll()
    assert (contents_of(portfolio), portfolio.tally.expected) == before
    assert len({export for export, _ in desk.site.imports.parts}) <= 1
    poller.poll(confirmed=True)
    assert contents_of(portfolio) == erp.contents()
    assert bool(portfolio.tally.expected) == (table != "lots")


def test_planned_lots_follow_the_erp(erp, wire, desk, tmp_path):
    lot = {"product": "P", "quantity": 100, "date": TODAY + timedelta(9)}
    erp.add(LOTS, *(lot | {"lot": name} for name in ("K1", "K2", "K3")))
    poller = poller_of(erp, wire, tmp_path, QUERIES + PLANNED)
    poller.poll()
    erp.run("DELETE FROM lots WHERE lot = 'K1'", "UPDATE lots SET quantity = 70 WHERE lot = 'K2'")
    poller.poll()
    remaining = {name: lot.remaining for (name, _), lot in desk.site.portfolio.lots.items()}
    assert remaining == {"K1": 0, "K2": 70, "K3": 100}
    assert [row["lot"] for row in wire.rows("lots")] == ["K2"]


def test_rows_that_the_default_grade_adds_up_stay_added_up(erp, tmp_path):
    erp.add(STOCK, {"product": "P", "tone": "A", "grade": "1", "quantity": 7})
    wire = Wire(Desk(default_grade="1"))
    poller = poller_of(erp, wire, tmp_path)
    for change, expected in [
        ("UPDATE stock SET quantity = 8 WHERE grade = '1'", 58),
        ("DELETE FROM stock WHERE grade = '1'", 50),
    ]:
        poller.poll()
        erp.run(change)
        poller.poll()
        assert contents_of(wire.desk.site.portfolio)[1]["P", "A", ""] == expected


def test_an_erp_that_has_reserved_nothing_yet_gets_advice(erp, wire, desk, tmp_path):
    erp.run("UPDATE lines SET reserved_tone = NULL")
    poller_of(erp, wire, tmp_path).poll()
    assert len(worklist(desk.site).swaps) == 3


def test_holds_and_locks_from_elsewhere_stay(poller, desk):
    desk.send(held("Q/A"), locked("LATER"))
    assert poller.poll() is None


def test_changes_to_another_book_are_refused(poller, desk):
    poll = {"book": "new", "since": "other", "gone_orders": ["LATER"]}
    sent = desk.send(event("import.completed", export="x", parts=0, complete=True, poll=poll))
    assert [each["field"] for each in sent.of("rejected")] == ["data.poll.since"]


def test_mostly_bad_rows_or_a_bad_query_are_named_and_send_nothing(poller, erp, wire):
    erp.run("UPDATE lines SET due_date = 'soon' WHERE product = 'Q'")
    wire.sent = []
    with pytest.raises(UserError, match=r'the query for orders, row 2, column "due_date"'):
        poller.poll()
    erp.run("DROP TABLE stock")
    with pytest.raises(UserError, match="Cannot run the query for stock: no such table: stock"):
        poller.poll()
    assert not wire.sent


def test_a_query_cannot_write(erp, wire, tmp_path):
    tables = QUERIES.replace("SELECT product, tone, caliber, grade, quantity FROM", "DELETE FROM")
    with pytest.raises(UserError, match="readonly"):
        poller_of(erp, wire, tmp_path, tables).poll()
    assert erp.contents()[1]


def test_a_warning_is_not_repeated_at_each_poll(poller, erp, caplog):
    erp.run("UPDATE lines SET due_date = NULL WHERE number = 'OTHER'")
    with caplog.at_level(logging.WARNING):
        for number in range(3):
            erp.stock(f"R{number}", A=1)
            poller.poll()
    assert sum("left out" in message for message in caplog.messages) == 1


MISHAPS = "none", "killed", "link broke", "relot restarted", "restored", "lost", "rebuilt", "event"


@settings(max_examples=15)
@given(st.randoms(use_true_random=True))
def test_after_any_mishap_the_next_poll_makes_the_site_equal_the_erp(tmp_path_factory, rng):
    folder = tmp_path_factory.mktemp("erp")
    erp, desk = Erp(f"sqlite:///{folder}/erp.sqlite"), Desk()
    desk.warehouse.apply = lambda _: None  # it does not know how to catch up
    wire, backup = Wire(desk), {}
    poller = poller_of(erp, wire, folder)
    for number in range(6):
        erp.order(f"KEPT{number}", 30, "K", 1)
        erp.stock("K", **{f"T{number}": 1})

    def change():
        name, tone = f"O{rng.randrange(3)}", rng.choice("AB")
        erp.run(f"DELETE FROM lines WHERE number = '{name}'")
        erp.run(f"DELETE FROM stock WHERE tone = '{tone}'")
        if rng.random() < 0.7:
            held = rng.choice(["A", "B", None])
            erp.order(name, rng.choice([SOON, 60]), "P", rng.choice([4, 6]), held)
        if rng.random() < 0.7:
            erp.stock("P", **{tone: rng.choice([5, 10])})

    poller.poll()
    for mishap in rng.choices(MISHAPS, k=8):
        if mishap in ("killed", "link broke"):
            change()
            erp.stock("N", **{f"T{rng.random()}": 1})
            wire.breaks_after = rng.randrange(5)
            with pytest.raises(UserError):
                poller.poll()
            wire.breaks_after = None
            poller = poller_of(erp, wire, folder) if mishap == "killed" else poller
        elif mishap == "rebuilt":
            events = Book([], []).events(str(rng.random()), rebuild=True, confirmed=True)
            desk.send(*map(encode_input, events))
        elif mishap == "event":
            desk.send(rng.choice([counted("K/T0", 9), cancelled("KEPT0")]))
        elif mishap != "none":
            desk.stored = dict({"restored": backup, "lost": {}}.get(mishap, desk.stored))
            desk.restart()
        if rng.random() < 0.6:
            change()
        poller.poll()
        assert contents_of(desk.site.portfolio) == erp.contents()
        assert poller.poll() is None
        backup = dict(desk.stored) if rng.random() < 0.3 else backup
