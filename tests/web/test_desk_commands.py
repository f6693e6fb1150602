"""`relot explain` and `relot what-if`, on a daemon, on its state and on files."""

import json

import pytest

from tests.support.events import TODAY, cancelled, json_lines
from tests.support.processes import free_port, relot, running
from tests.web.plant import PRODUCT, SCRIPT


def answer(*arguments, **options):
    done = relot(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def refusal(*arguments, **options):
    done = relot(*arguments, **options)
    assert (done.returncode, done.stdout) == (2, b"")
    return done.stderr.decode()


@pytest.fixture
def files(tmp_path):
    (tmp_path / "stock.csv").write_text("product,tone,quantity\nP,A,5\n")
    (tmp_path / "orders.csv").write_text(
        "order,product,quantity,amount,due_date\nrich,P,5,9000,2027-10-01\nearly,P,5,100,2027-02-01\n"
    )
    return "--orders", tmp_path / "orders.csv", "--stock", tmp_path / "stock.csv", "--today", TODAY


def test_explain_asks_the_configured_daemon_and_prints_text_as_text(daemon):
    text = answer("explain", SCRIPT, env={"RELOT_HTTP": daemon.url.removeprefix("http://")})

    assert f"Classify 10 of {PRODUCT}, tone A." in text
    assert r"[red]Cerámicas\x1b[2J" in text


def test_a_stored_state_gives_the_daemons_answer(daemon):
    text = answer("explain", "..", "--state", daemon.log.parent / "state", "--json")

    assert json.loads(text) == daemon.get("/v1/order?order=..")


def test_what_if_answers_whether_an_order_can_be_promised(daemon):
    text = answer("what-if", "--url", daemon.url, "--line", "P", "10", "--due", "2027-01-05")

    assert text.startswith("Yes, at a price")
    assert "later (due 2027-03-02, amount 500), to make room for the new order" in text


def test_on_files_the_flags_are_the_rules_to_try(files):
    found = json.loads(answer("what-if", *files, "--p1", "0.1", "--json"))

    assert (found["gained"][0]["order"], found["lost"][0]["order"]) == ("early", "rich")


def test_on_files_events_come_from_standard_input(files):
    text = answer("what-if", *files, "--events", "-", input=json_lines([cancelled("rich")]))

    assert "Gains its stock (1)\n  early" in text


def test_explain_on_files_names_the_order_that_outranks(files):
    assert "Taken by rich (5, due 2027-10-01)" in answer("explain", "early", *files)


def test_the_configured_token_is_sent(tmp_path):
    (tmp_path / "token").write_text("s3cret\n")
    token = {"RELOT_API_TOKEN_FILE": str(tmp_path / "token")}
    with running(tmp_path, env=token) as server:
        assert "Set RELOT_API_TOKEN" in refusal("explain", "A", "--url", server.url)
        assert "no site 'main'" in refusal("explain", "A", "--url", server.url, env=token)


def test_a_mistake_is_named_and_leaves_nothing_behind(daemon, tmp_path):
    live = "--url", daemon.url
    assert "'typo' is not known" in refusal("explain", "typo", *live)
    assert "--p1 needs --orders" in refusal("explain", "later", *live, "--p1", "1")
    assert "needs --due" in refusal("what-if", *live, "--line", "P", "1")
    assert "line 1, quantity" in refusal("what-if", *live, "--line", "P", "1,5", "--due", TODAY)
    assert "No relot answers" in refusal("explain", "A", "--url", f"http://127.0.0.1:{free_port()}")
    assert "Cannot read a relot state" in refusal("explain", "A", "--state", tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_new_orders_lines_can_be_made_to_match(files):
    files[3].write_text("product,caliber,quantity\nfloor,05,9\ndecor,06,9\n")
    order = "what-if", *files, "--due", "2027-01-05", "--line", "floor", "5", "--line", "decor", "2"

    assert "Yes" in answer(*order, "--one-caliber", "c=1", "--project", "Hotel")
    text = answer(*order, "--one-caliber", "c")
    assert "No: the new order" in text and "Classify 2 of decor, caliber 05." in text
    assert "there is no line '3'" in refusal(*order, "--one-tone", "c=1,3")
