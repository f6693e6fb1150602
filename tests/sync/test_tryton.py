"""examples/tryton/, unchanged, between a real Tryton and the real daemon."""

import subprocess
import sys
from contextlib import contextmanager
from decimal import Decimal

import pytest

from tests.support.events import LATER, SOON
from tests.support.processes import environment, eventually, running
from tests.sync.erp import started
from tests.sync.tryton import EXAMPLE, PASSWORD, PROGRAM, Plant, running_tryton

pytestmark = [pytest.mark.xdist_group("tryton"), pytest.mark.timeout(900)]

# Runs the program, and kills it as soon as Tryton has carried out the given number of changes.
KILLER = """
import os, runpy, sys
program, left = runpy.run_path(sys.argv[2]), int(sys.argv[1])
call = program["Tryton"].call
def counting(self, model, method, *params):
    global left
    answer = call(self, model, method, *params)
    left -= method in ("wait", "write", "assign_try")
    return answer if left else os.kill(os.getpid(), 9)
program["Tryton"].call = counting
program["main"](*sys.argv[3:])
"""


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tryton")
    file = folder / "sync.toml"
    file.write_text((EXAMPLE / "sync.toml").read_text().replace("every = 10", "every = 0.2"))
    with running_tryton(folder) as url, running(folder) as daemon:
        places = {"RELOT_SYNC_DATABASE": "sqlite:///erp.sqlite", "RELOT_SYNC_URL": daemon.url}
        plant = Plant(url)
        with started("sync", file, **places) as sync:
            yield plant, daemon, sync, [EXAMPLE / "apply.py", url, "admin", daemon.url]


@contextmanager
def applying(*arguments):
    variables = environment(TRYTON_PASSWORD=PASSWORD, no_proxy="127.0.0.1")
    with subprocess.Popen([sys.executable, *arguments], env=variables) as process:
        try:
            yield process
        finally:
            process.kill()


def rush_on_a_held_lot(plant, sync, tile, **more):
    plant.product(tile, A=50, B=20)
    later = plant.confirm_sale(LATER, **{tile: 15}, **more)
    plant.assign(later, **{tile: "A"}, **dict.fromkeys(more, "C"))
    assert plant.shipment(later)[1][tile] == ("A", 15)
    sync.has_polled()
    return later


def test_a_rush_order_gets_the_lot_that_a_later_order_held(world):
    plant, daemon, sync, program = world
    plant.product("TRIM", C=9, D=9)
    plant.product("GLUE", none=9)
    later = rush_on_a_held_lot(plant, sync, "TILE", TRIM=2)
    rush = plant.confirm_sale(SOON, TILE=40, GLUE=1)
    sync.has_polled()
    [swap] = daemon.get("/v1/worklist")["swaps"]
    assert [(step["action"], step["order"]) for step in swap["steps"]] == [
        ("move", later),
        ("reserve", rush),
    ]
    assert Decimal(swap["amount"]) == 41 * Decimal("12.5")
    with applying(*program):
        eventually(lambda: plant.shipment(rush)[0] == "assigned")
    assert plant.shipment(rush)[1] == {"TILE": ("A", 40), "GLUE": (None, 1)}
    assert plant.shipment(later) == ("assigned", {"TILE": ("B", 15), "TRIM": ("C", 2)})
    sync.has_polled()
    view = daemon.get("/v1/worklist")
    assert (view["swaps"], view["erp"]) == ([], view["relot"])


# The changes are: release both, write the later one's lot, assign it, and the same for the other.
@pytest.mark.parametrize("changes", [1, 5])
def test_a_swap_is_finished_though_the_program_is_killed_in_the_middle(world, changes):
    plant, _, sync, program = world
    tile = f"TILE{changes}"
    later = rush_on_a_held_lot(plant, sync, tile)
    rush = plant.confirm_sale(SOON, **{tile: 40})
    with applying("-c", KILLER, str(changes), *program) as killed:
        assert killed.wait(120) == -9
    assert plant.shipment(rush) == ("waiting", {})
    assert plant.shipment(later)[1] == ({tile: ("B", 15)} if changes >= 4 else {})
    right = [("assigned", {tile: ("B", 15)}), ("assigned", {tile: ("A", 40)})]
    with applying(*program):
        eventually(lambda: [plant.shipment(later), plant.shipment(rush)] == right)


def test_a_short_assignment_is_seen_and_undone(world):
    plant, daemon, sync, _ = world
    plant.product("SHORT", A=50)
    rush = plant.confirm_sale(SOON, SHORT=40)
    sync.has_polled()
    [swap] = daemon.get("/v1/worklist")["swaps"]
    plant.assign(plant.confirm_sale(LATER, SHORT=30), SHORT="A")  # before the swap is made
    with pytest.raises(PROGRAM["NotNow"], match="so it was released"):
        PROGRAM["make"](plant.client, swap)
    assert plant.shipment(rush) == ("waiting", {})
