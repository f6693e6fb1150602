"""Where `explain` and `what-if` get their site: a live daemon, a stored state, or two files."""

from pathlib import Path
from typing import Any, NamedTuple

import click
import msgspec

from relot.cli.book_options import book_from, book_options, start_on_files
from relot.cli.options import Command, model_options
from relot.desk.hypothesis import Hypothesis
from relot.desk.orders import OrderView, order_view
from relot.desk.what_if import WhatIf, what_if
from relot.domain.errors import UserError
from relot.domain.inputs import DEFAULT_SITE
from relot.embedded.journal import stored_entries
from relot.engine.engine import Engine
from relot.engine.offline import solve_book
from relot.engine.site import Site
from relot.engine.storage import entries as stored
from relot.optimizer.solve import Optimizer
from relot.service.client import Client
from relot.service.clock import Clock
from relot.service.settings import Address, Settings

_SOLVER_FLAGS = "solver", "time_limit", "gap"
_PATIENCE = 600  # seconds: a what-if may wait for one full re-solve and run three
_WILDCARDS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class _Live(NamedTuple):
    client: Client
    site: str

    def order(self, name: str) -> OrderView:
        return self.client.ask(OrderView, "/v1/order", site=self.site, order=name)[1]

    def what_if(self, hypothesis: Hypothesis) -> WhatIf:
        body = msgspec.json.encode(hypothesis)
        return self.client.ask(WhatIf, "/v1/what-if", body, site=self.site)[1]


class _InMemory(NamedTuple):
    site: Site
    optimizer: Optimizer

    def order(self, name: str) -> OrderView:
        return order_view(self.site, name)

    def what_if(self, hypothesis: Hypothesis) -> WhatIf:
        return what_if(self.site.name, stored.snapshot(self.site), hypothesis, self.optimizer)


def source_options(command: Command, due: bool = True) -> Command:
    for option in (
        model_options,
        book_options(required=False, due=due),
        click.option("--state", metavar="DIR", help="Read an embedded daemon's state instead."),
        click.option("--url", metavar="URL", help="The daemon.  [default: the configured address]"),
        click.option("--site", metavar="NAME", default=DEFAULT_SITE, show_default=True),
        click.option("--json", "as_json", is_flag=True, help="Answer in JSON, as the API does."),
    ):
        command = option(command)
    return command


def source_from(flags: dict[str, Any]) -> _Live | _InMemory:
    config, url, name = flags.pop("config"), flags.pop("url"), flags.pop("site").strip()
    given = {flag: value for flag, value in flags.items() if value not in (None, ())}
    on_files = "orders" in given or "stock" in given
    if sum([on_files, "state" in given, url is not None]) > 1:
        raise UserError("Pass only one of --url, --state, and --orders with --stock.")
    if not on_files:
        _refuse_all_but(["state", *_SOLVER_FLAGS] if "state" in given else [], given)
    settings = start_on_files(config, given)
    if not on_files and "state" not in given:
        return _Live(_client(url, settings), name)

    optimizer = settings.optimizer()
    if on_files:
        book, today = book_from(flags, settings), Clock.of(settings).today()
        click.echo(f"Solving the book, for at most {settings.time_limit:g} s", err=True)
        site, _ = solve_book(book, settings.rules(), today, optimizer)
        site.name = name
        return _InMemory(site, optimizer)
    entries = stored_entries(Path(settings.state))
    sites = Engine("desk", settings.rules(), optimizer, entries).sites
    if name not in sites:
        held = ", ".join(map(repr, sorted(sites))) or "none"
        raise UserError(f"{settings.state} has no site {name!r}. Its sites are: {held}.")
    return _InMemory(sites[name], optimizer)


def _client(url: str | None, settings: Settings) -> Client:
    host, port = settings.address() or ("127.0.0.1", 8080)
    url = url or f"http://{Address(_WILDCARDS.get(host, host), port)}"
    mend = "Pass its --url, or --state, or --orders and --stock."
    try:
        return Client(url, settings, _PATIENCE, mend)
    except ValueError:
        raise UserError("--url is not of the form http://HOST:PORT.") from None


def _refuse_all_but(allowed: list[str], given: dict[str, Any]) -> None:
    for flag in given:
        if flag not in allowed:
            raise UserError(
                f"--{flag.replace('_', '-')} needs --orders and --stock. "
                "A daemon's site has its own day and settings."
            )
