"""`relot sync` and `relot mirror` with nothing but the brokers, and sync through a replica."""

import pytest

from tests.support.events import SOON
from tests.support.processes import eventually
from tests.sync.erp import QUERIES, Erp, describe, mirrored, reserved, started

pytestmark = pytest.mark.xdist_group("kafka")


@pytest.fixture
def erp(tmp_path):
    erp = Erp(f"sqlite:///{tmp_path}/erp.sqlite")
    erp.stock("P", A=50, B=20)
    erp.order("LATER", 60, "P", 15, held="A")
    return erp


def test_sync_and_the_mirror_keep_in_step_through_a_lost_state(kafka, erp, tmp_path):
    def tones():
        return {order: tone for order, _, _, tone, _ in mirrored(table)}

    table = f"sqlite:///{tmp_path}/warehouse.sqlite"
    tables = f'{QUERIES}[mirror]\ndatabase = "{table}"\n'
    file = describe(tmp_path, tables, database=erp.url, every=0.2)
    replica, variables = kafka.start(kafka_partitions=3).ready(), kafka.variables()
    with started("sync", file, **variables) as sync, started("mirror", file, **variables):
        eventually(lambda: tones() == {"LATER": "A"})
        erp.order("RUSH", SOON, "P", 40)
        eventually(lambda: tones() == {"LATER": "B", "RUSH": "A"})
        sync.has_polled()
        sent = len(kafka.records("input"))
        assert kafka.relot("sync", file, "--once").returncode == 0
        assert len(kafka.records("input")) == sent

        erp.run("CREATE TABLE kept AS SELECT * FROM stock", "DELETE FROM stock")
        eventually(lambda: "so it may have failed" in sync.log.read_text())
        erp.run("INSERT INTO stock SELECT * FROM kept", "DELETE FROM lines WHERE number = 'RUSH'")
        eventually(lambda: tones() == {"LATER": "B"})

        replica.stop()
        assert kafka.relot("restore", "--empty", "--replace").returncode == 0
        replica = kafka.start().ready()
        eventually(lambda: tones() == {"LATER": "A"})  # a first poll again, from the same ERP
        assert mirrored(table) == reserved(replica)


def test_a_poll_that_is_posted_to_a_replica_is_waited_for(kafka, erp, tmp_path):
    replica = kafka.start().ready()
    file = describe(tmp_path, url=replica.url, database=erp.url)
    assert kafka.relot("sync", file, "--once").returncode == 0
    assert reserved(replica) == {("LATER", "1", "P", "A", 15)}
