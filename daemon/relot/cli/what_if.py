"""`relot what-if`: try other rules or events, and change nothing."""

from functools import partial
from typing import Any, BinaryIO

import click

from relot.cli.desk_screen import show
from relot.cli.desk_source import source_from, source_options
from relot.desk.hypothesis import (
    BadEvent,
    Hypothesis,
    OtherRules,
    new_order,
    read_events,
    supposed,
)
from relot.domain.errors import UserError
from relot.service.configuration import load_settings


@click.command("what-if")
@click.option(
    "--line",
    "lines",
    nargs=2,
    multiple=True,
    metavar="PRODUCT QUANTITY",
    help="A line of a new order: can it be promised?",
)
@click.option("--due", metavar="YYYY-MM-DD", help="When the new order is due.")
@click.option("--amount", metavar="NUMBER", help="What the new order is worth.  [default: 0]")
@click.option("--project", metavar="NAME", help="The new order's project.")
@click.option(
    "--one-tone",
    metavar="NAME[=1,2]",
    multiple=True,
    help="The new order's lines, or those with these numbers, get one tone.",
)
@click.option("--one-caliber", metavar="NAME[=1,2]", multiple=True, help="Likewise, one caliber.")
@click.option("--cancel", metavar="ORDER", multiple=True, help="Suppose that it is cancelled.")
@click.option(
    "--events",
    type=click.File("rb"),
    metavar="FILE|-",
    help="Suppose these input events. Each needs only its type and data.",
)
@partial(source_options, due=False)
def command(
    lines: tuple[tuple[str, str], ...],
    due: str | None,
    amount: str | None,
    project: str | None,
    one_tone: tuple[str, ...],
    one_caliber: tuple[str, ...],
    cancel: tuple[str, ...],
    events: BinaryIO | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Show who would gain, who would lose and what would move.

    It asks a running daemon, or reads --state, or solves --orders and --stock. Nothing is stored
    or published. --p1, --planning-days, --delivery-days and --urgent-policy are the rules to try,
    against the site's or, on files, the configured ones.
    """
    if bool(lines) != bool(due) or (not lines and (amount or project or one_tone or one_caliber)):
        raise UserError("A new order needs --due and at least one --line.")
    hypothesis = Hypothesis(_other_rules(flags))
    if events:
        hypothesis.events += read_events(events.read(), "--events")
    hypothesis.events += (supposed("order.cancelled", order=order) for order in cancel)
    if due:
        wanted = [{"product": product, "quantity": quantity} for product, quantity in lines]
        _name(wanted, "tone", one_tone)
        _name(wanted, "caliber", one_caliber)
        hypothesis.events.append(new_order(due, amount or "", wanted, project))
    try:
        hypothesis.checked_events(flags["site"].strip())  # before a book is solved in vain
    except BadEvent as error:
        if due and error.number == len(hypothesis.events):
            raise UserError(error.about("The new order")) from None
        raise
    show(source_from(flags).what_if(hypothesis), as_json)


def _name(lines: list[dict[str, str]], kind: str, groups: tuple[str, ...]) -> None:
    field = f"same_{kind}"
    numbered = {str(number): line for number, line in enumerate(lines, 1)}
    for group in groups:
        name, numbers = group.rsplit("=", 1) if "=" in group else (group, ",".join(numbered))
        place = f"--one-{kind} {group}"
        if not name.strip():
            raise UserError(f"{place}: the name is missing. Write it as floor, or as floor=1,2.")
        for number in map(str.strip, numbers.split(",")):
            if number not in numbered:
                raise UserError(f"{place}: there is no line {number!r}. The first --line is 1.")
            if numbered[number].setdefault(field, name) != name:
                raise UserError(
                    f"{place}: line {number} is in {numbered[number][field]!r} already."
                )


def _other_rules(flags: dict[str, Any]) -> OtherRules:
    """Takes the rules' flags out of `flags`, so that the present rules are left as they are."""
    given = {name: flags.pop(name) for name in OtherRules.__struct_fields__}
    checked = load_settings(flags=given, environment={})
    return OtherRules(**{name: getattr(checked, name) for name in given if given[name] is not None})
