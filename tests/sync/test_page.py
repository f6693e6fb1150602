"""The worklist as the daemon serves it: JSON, the page, the workbook and the metrics."""

import io

import openpyxl
import pytest

from tests.support.events import SOON, classified
from tests.support.processes import relot, running
from tests.sync.erp import describe, metric

FORMULA, SCRIPT = "=1+1", "<script>alert(1)</script>"


@pytest.fixture
def daemon(tmp_path):
    with running(tmp_path) as daemon:
        yield daemon


def test_a_swap_shows_everywhere_until_it_is_made(daemon, erp, tmp_path):
    def poll():
        done = relot("sync", describe(tmp_path, url=daemon.url, database=erp.url), "--once")
        assert done.returncode == 0, done.stderr

    def served(by):
        return metric(daemon, by, site="main", urgent="true", served="true")

    daemon.post(classified("P/A", 1, site="other"))
    assert b"reservations are not known" in daemon.request("/worklist?site=other")[1]
    erp.order(FORMULA, SOON, "P", 40, amount=700)
    erp.run(f"UPDATE lines SET customer = '{SCRIPT}'")
    poll()

    [swap] = daemon.get("/v1/worklist")["swaps"]
    page = daemon.request("/worklist")[1].decode()
    assert "1 swap to make in the ERP" in page and swap["id"] in page
    assert SCRIPT not in page and "&lt;script&gt;" in page
    book = openpyxl.load_workbook(io.BytesIO(daemon.request("/v1/worklist.xlsx")[1]))
    assert [row[2:] for row in book["Steps"].iter_rows(2, values_only=True)] == [
        (1, "Move", "LATER", "1", "P", 15, "tone A", "tone B", None),
        (2, "Reserve", FORMULA, "1", "P", 40, None, "tone A", None),
    ]
    assert book["Steps"]["E3"].data_type == "s"
    assert [row[:2] for row in book["Service"].iter_rows(2, values_only=True)] == [
        ("ERP", 0),
        ("relot", 1),
    ]
    assert (served("relot_erp_orders"), served("relot_orders")) == (0, 1)
    assert metric(daemon, "relot_erp_orders_amount", served="false") == 700
    assert b'relot_erp_orders{served="true",site="other"' not in daemon.request("/metrics")[1]

    erp.run(
        "UPDATE lines SET reserved_tone = 'B' WHERE number = 'LATER'",
        "UPDATE lines SET reserved_tone = 'A' WHERE quantity = 40",
    )
    poll()
    assert b"No swap would serve more" in daemon.request("/worklist")[1]
    assert served("relot_erp_orders") == 1
