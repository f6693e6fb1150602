"""The samples are states that relot 1.0 wrote. They are never regenerated."""

import shutil
from pathlib import Path

import pytest

from relot.embedded.journal import stored_entries
from tests.support.desk import Desk
from tests.support.events import came_back, event, relabelled


@pytest.fixture
def desk(tmp_path):
    shutil.copy(Path(__file__).parent.parent / "embedded/state-1.sqlite", tmp_path / "relot.sqlite")
    desk = Desk()
    desk.stored = {tuple(key): value for *key, value in stored_entries(tmp_path)}
    desk.warehouse.apply = lambda _: None  # it has not read what was published before
    desk.restart()
    return desk


def test_an_upgrade_alone_publishes_nothing_and_rewrites_nothing(desk):
    before = dict(desk.stored)
    assert (desk.send(), desk.stored) == ([], before)


def test_the_first_resolve_after_an_upgrade_moves_nothing(desk):
    (resolved,) = desk.send(event("reallocation.requested"))
    assert resolved["type"] == "relot.reallocation.completed"


def test_what_shipped_before_an_upgrade_follows_a_relabel_and_can_be_reversed(desk):
    desk.send(relabelled("P/A/05", "Z"), came_back("half shipped", "", 1))
    desk.restart()
    line = desk.site.portfolio.orders["half shipped"].lines[0]
    assert (line.shipped_from.tone, line.sublot.key.tone, line.quantity) == ("Z", "Z", 26)
