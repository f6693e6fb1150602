import re
import tomllib
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from relot import api
from relot.domain.errors import UserError
from relot.service.clock import Clock
from relot.service.configuration import load_settings
from relot.service.settings import Settings
from tests.support.processes import relot

EXAMPLE = Path(__file__).parents[2] / "config/relot.toml"


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "relot.toml").write_text(text)
        return tmp_path / "relot.toml"

    return write


def test_the_example_has_every_setting_at_its_default():
    uncommented = re.sub(r"(?m)^# (\w+ = )", r"\1", EXAMPLE.read_text())
    assert tomllib.loads(uncommented).keys() == set(Settings.__struct_fields__)
    assert load_settings(EXAMPLE, environment={}) == Settings()


def test_flags_win_over_variables_which_win_over_the_file(config):
    file = config("p1 = 0.1\ndelivery_days = 1\nplanning_days = 10\ntoday = 2027-01-01")
    variables = {"RELOT_P1": "0.2", "RELOT_DELIVERY_DAYS": "2"}
    settings = load_settings(file, {"p1": "0.3", "delivery_days": None}, variables)
    assert (settings.p1, settings.delivery_days, settings.planning_days) == (0.3, 2, 10)
    assert settings.today == date(2027, 1, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_limt = 3", "'time_limt' is not a setting. Did you mean 'time_limit'?"),
        ("p1 = 1.5", "relot.toml, p1: Expected `float` <= 1.0"),
        ("p1 = nan", "relot.toml, p1"),
        ('threads = "2"', "relot.toml, threads: Expected `int`, got `str`"),
        ('solver = "cplex"', "solver: must be one of auto, gurobi, highs"),
        ('time_zone = "Castellón"', "time_zone: is not a zone name"),
        ('http = "localhost"', "http: is not of the form HOST:PORT"),
        ("p1 = 0,5", "line 1, column 7"),
    ],
)
def test_an_unknown_key_or_a_bad_value_is_named(config, text, message):
    with pytest.raises(UserError, match=re.escape(message)):
        load_settings(config(text), environment={})


@pytest.mark.parametrize(("flag", "number"), [("p1", ".5"), ("p1", "0.50"), ("time_limit", "1e1")])
def test_a_number_in_a_flag_may_be_typed_in_any_usual_way(flag, number):
    assert getattr(load_settings(flags={flag: number}, environment={}), flag) == float(number)


def test_a_bad_flag_or_variable_stops_the_start(tmp_path):
    run = "run", "--input", "-", "--state", tmp_path / "state"
    for done, name in [
        (relot(*run, "--today", "01/02/2027"), b"--today"),
        (relot(*run, env={"RELOT_GAP": "tiny"}), b"RELOT_GAP"),
    ]:
        assert (done.returncode, name in done.stderr) == (2, True)
    assert not (tmp_path / "state").exists()


def test_a_misspelt_variable_is_warned_of_and_those_of_kubernetes_are_not(caplog):
    load_settings(
        environment={"RELOT_TIMELIMIT": "1", "RELOT_SERVICE_HOST": "x", "RELOT_PORT": "y"}
    )
    assert caplog.messages == ["RELOT_TIMELIMIT is not a setting. Did you mean RELOT_TIME_LIMIT?"]


def test_http_is_on_loopback_and_off_for_a_file_unless_told_otherwise():
    assert Settings().address() == Settings(http=":8080").address() == ("127.0.0.1", 8080)
    assert Settings(input="-").address() is None


def test_today_is_the_date_in_the_configured_zone(monkeypatch):
    moment = datetime(2027, 1, 1, 23, 30, tzinfo=ZoneInfo("UTC"))
    monkeypatch.setattr(Clock, "now", lambda clock: moment.astimezone(clock.zone))
    assert Clock.of(Settings(time_zone="Europe/Madrid")).today() == date(2027, 1, 2)
    assert Clock.of(Settings()).today() == date(2027, 1, 1)


def test_the_profile_is_the_same_by_flag_variable_or_file():
    by_flag = load_settings(flags={"profile": "on-time"}, environment={})
    assert (by_flag.planning_days, by_flag.urgent_policy, by_flag.gap) == (35, "weighed", 0.001)
    assert load_settings(environment={"RELOT_PROFILE": "on-time"}) == by_flag
    assert load_settings(EXAMPLE.with_name("on-time.toml"), environment={}) == by_flag


def test_a_setting_in_the_file_wins_even_over_a_profile_in_a_flag(config, caplog):
    settings = load_settings(config("delivery_days = 15"), {"profile": "on-time"}, {})
    assert (settings.delivery_days, settings.reserve_days, caplog.messages) == (15, 5, [])


def test_a_file_of_defaults_that_undoes_the_profile_is_warned_of(caplog):
    assert load_settings(EXAMPLE, {"profile": "on-time"}, {}).p1 == 0.5
    assert "planning_days, p1, urgent_policy" in caplog.text


def test_an_unknown_profile_is_refused_with_the_choices():
    with pytest.raises(UserError, match=r"^--profile: must be one of on-time\.$"):
        load_settings(flags={"profile": "ontime"}, environment={})


def test_the_command_and_the_python_api_decide_alike_under_the_profile(tmp_path):
    orders, stock = (EXAMPLE.parents[1] / f"examples/{name}.csv" for name in ("orders", "stock"))
    flags = "--today", "2027-01-01", "--profile", "on-time", "--out", tmp_path
    relot("solve", "--orders", orders, "--stock", stock, *flags, check=True)
    book = api.read_book(orders, stock)
    plan = api.solve(book, today="2027-01-01", profile="on-time")
    assert plan.reservations.to_csv(index=False) == (tmp_path / "reservations.csv").read_text()
    assert len(plan.reservations) < len(api.solve(book, today="2027-01-01").reservations)
