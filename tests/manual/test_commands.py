"""Each page's commands, typed one after the other. A new one is run unless it is excused."""

import re

import click
import pytest

from relot.cli.main import main
from tests.manual.exceptions import GIVEN, NOT_RUN
from tests.manual.pages import PAGES, ROOT, Command, commands, mentions
from tests.manual.terminal import Terminal
from tests.support.processes import relot


def to_run(page):
    excused = tuple(NOT_RUN.get(page.name, ()))
    return [each for each in commands(page.read_text()) if not each.text.startswith(excused)]


@pytest.fixture(scope="module")
def book():
    tables = "--orders", "examples/orders.csv", "--stock", "examples/stock.csv"
    return relot("import", *tables, cwd=ROOT, check=True).stdout


@pytest.mark.parametrize("page", list(filter(to_run, PAGES)), ids=lambda page: page.name)
def test_a_pages_commands_work_and_print_what_it_shows(page, book, tmp_path):
    with Terminal(tmp_path, book) as terminal:
        for command in [Command(GIVEN.get(page.name, "true")), *to_run(page)]:
            terminal.type(command)


def test_every_excuse_is_for_a_command_that_is_still_there():
    pages = {page.name: commands(page.read_text()) for page in PAGES}
    for name, excuses in NOT_RUN.items():
        for start in excuses:
            assert any(each.text.startswith(start) for each in pages[name]), (name, start)


def test_every_command_and_flag_that_a_page_names_exists():
    context = click.Context(main)
    named = [(page.name, words) for page in PAGES for words in mentions(page.read_text())]
    assert named
    for page, (name, *words) in named:
        command = main.get_command(context, name)
        assert command, (page, name)
        known = {flag for each in command.get_params(context) for flag in each.opts}
        flags = {flag for word in words for flag in re.findall(r"^--[a-z][\w-]*", word)}
        assert flags <= known, (page, name)


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nrelot explain O00825 --orders examples/orders.csv --stock examples/stock.csv\n```",
        "```console\n$ echo served\nat ...\n```",
        "Type:\n\n    relot import --orders missing.csv |\n        cat\n",
    ],
    ids=["an unknown order", "other output", "an indented pipe"],
)
def test_a_wrong_example_is_caught(block, tmp_path):
    [command] = commands(block)
    with Terminal(tmp_path, b"") as terminal, pytest.raises(AssertionError):
        terminal.type(command)
