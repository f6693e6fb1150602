"""`relot sync` on export files, and what it says of a wrong file."""

import os
import runpy
import sys
import threading
import time

import pytest

from relot.domain.errors import UserError
from relot.sync.database import Database
from relot.sync.exports import Exports
from relot.sync.over_http import OverHttp
from relot.sync.poller import erp_of
from relot.sync.setup import load_setup
from tests.support.processes import eventually, relot, running
from tests.sync.erp import QUERIES, describe, started

FILES = '[orders]\nfile = "orders.csv"\n[stock]\nfile = "stock.csv"\ncolumn = ["quantity=Left"]\n'
ORDERS = "order;product;quantity;due_date\nSO-1;P;1,5;2027-01-05\n"
STOCK = "product;tone;Left\nP;A;2,5\nP;B;9\nP;C;9\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)
    (tmp_path / "stock.csv").write_text(STOCK)
    return tmp_path


def exports(folder, **keys):
    return Exports(load_setup(describe(folder, FILES, **{"settle": 0.1, "timeout": 0.3} | keys)))


def test_a_site_follows_export_files_and_an_empty_one_raises_the_alarm(folder):
    def on_hand():
        return daemon.get("/v1/overview?site=north")["stock"]["on_hand"]

    token = {"RELOT_API_TOKEN": "t0ken"}
    with running(folder, env=token) as daemon:
        daemon.request = lambda path, own=daemon.request: own(
            path, None, {"Authorization": "Bearer t0ken"}
        )
        file = describe(folder, FILES, daemon.url, site="north", every=0.1, settle=0.2)
        assert b"wants its API token" in relot("sync", file, "--once").stderr
        with started("sync", file, **token) as sync:
            sync.has_polled()
            assert on_hand() == "20.5"
            (folder / "stock.csv").write_text(STOCK.splitlines()[0] + "\n")
            eventually(lambda: sync.metric("relot_sync_failures_total", stage="relot") > 2)
            assert (on_hand(), sync.metric("relot_sync_in_step")) == ("20.5", 0)
            assert sync.log.read_text().count("relot sync --once --confirm") == 1
            assert relot("sync", file, "--once", "--confirm", env=token).returncode == 0
            sync.has_polled()
            assert (float(on_hand()), sync.metric("relot_sync_in_step")) == (0, 1)
            assert "t0ken" not in sync.log.read_text()


def test_a_file_is_not_read_while_it_is_open_for_writing(folder):
    watched = exports(folder)
    with (folder / "stock.csv").open("a"), pytest.raises(UserError, match="open for writing"):
        watched.fetch()
    assert watched.fetch()["stock"] == folder / "stock.csv"


def test_files_are_read_only_once_none_has_changed_for_a_while(folder):
    def append():
        for _ in range(10):
            time.sleep(0.1)
            with (folder / "stock.csv").open("a") as file:
                file.write("Q;A;1\n")

    threading.Thread(target=append).start()
    watched = exports(folder, settle=2, timeout=60)
    assert watched.fetch()["stock"].read_text().count("Q") == 10
    (folder / "orders.csv").write_text(ORDERS * 2)
    with pytest.raises(UserError, match="changed while it was being read"):
        watched.check_unchanged()


def test_exports_need_nothing_from_posix(folder, monkeypatch):
    setup = load_setup(describe(folder, FILES, settle=0.1))
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setitem(sys.modules, "fcntl", None)
        windows.delattr("os.major")
        windows.delattr("signal.SIGURG")
        afresh = runpy.run_path(sys.modules[Exports.__module__].__file__)
        assert afresh["Exports"](setup).fetch()["orders"].read_text() == ORDERS


def test_a_ready_file_must_be_newer_than_the_export(folder):
    watched = exports(folder, ready="done")
    for make_it_old in lambda: None, lambda: os.utime(folder / "done", (0, 0)):
        make_it_old()
        with pytest.raises(UserError, match="done is missing, or is older than"):
            watched.fetch()
        (folder / "done").touch()
        assert watched.fetch()
    (folder / "orders.csv").unlink()
    with pytest.raises(UserError, match=r"orders\.csv cannot be found"):
        watched.fetch()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("every = 0\n" + FILES, "every"),
        ("evry = 5\n" + FILES, '"evry" is none of .* may also have: site, every'),
        ('database_time_zone = "Mars"\n' + QUERIES, "database_time_zone is not a zone name"),
        ("[orders\n", "is not TOML"),
        ('[orders]\nfile = "a"\n', r"needs the headings \[orders\] and \[stock\]"),
        ('[orders]\nfile = "a"\n[stock]\nquery = "b"\n', "give each table a query, or"),
        (QUERIES, "queries need a database"),
        (FILES + '[relot]\nkafak = "x"\n', r"\[relot\]: 'kafak' is not a setting"),
        (FILES + '[relot]\nurl = "http://me:hush@localhost"\n', "url is not of the form"),
        ('database = "sqlite:///absent"\n' + QUERIES, "There is no database"),
    ],
)
def test_a_mistake_in_the_file_is_named_and_shows_no_secret(folder, text, said):
    with pytest.raises(UserError, match=said) as refusal:
        setup = load_setup(describe(folder, text))
        OverHttp(setup)
        erp_of(setup).fetch()
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("hush", "database is not a URL"),
        ("postgresql://me:a@hush@localhost/x", "%40"),
        ("oracle://me:hush@localhost/x", r"pip install 'relot\[oracle\]'"),
    ],
)
def test_a_url_that_is_of_no_use_is_refused_before_any_connection(folder, monkeypatch, url, said):
    monkeypatch.setitem(sys.modules, "oracledb", None)
    with pytest.raises(UserError, match=said) as refusal:
        Database(url, "", folder)
    assert "hush" not in str(refusal.value)


def test_a_secret_in_a_urls_query_is_hidden_too(folder):
    database = Database("postgresql:///x?odbc_connect=DSN%3Derp%3BPWD%3D%7Bhu%3Bsh%7D", "", folder)
    with pytest.raises(UserError, match=r"PWD=\{\*\*\*\}"), database.doing("connect"):
        raise OSError("DSN=erp;PWD={hu;sh}")
