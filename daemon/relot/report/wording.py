"""How the terminal, the page and the workbook name and print the same things."""

import math
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import pandas as pd

from relot.desk.wording import CAUSES, STATES, boxes
from relot.domain.placing.claim import POLICIES
from relot.domain.stock.products import LOOSE, Packing
from relot.service.logs import printable

_LABELS = {"atp": "ATP", "atp_boxes": "ATP in boxes"}
_IN_BOXES = {"quantity": "boxes", "missing": "missing_boxes", "atp": "atp_boxes"}
_CAUSES = {cause: text.lower() for cause, text in CAUSES.items()} | {
    "tone_missing": "required tone or caliber missing",
    "taken": "taken by other orders",
    "unmatched": "no one tone or caliber for the lines that must match",
}


def label(column: str) -> str:
    return _LABELS.get(column) or column.replace("_", " ").capitalize().replace(" share", " %")


def with_boxes(table: pd.DataFrame, packing: dict[str, Packing]) -> pd.DataFrame:
    """For people only, so that no column moves for a program."""
    table = table.copy()
    for column, name in _IN_BOXES.items():
        if packing and column in table:
            pairs = zip(table[column], table["product"], strict=True)
            texts = [boxes(value, packing.get(product, LOOSE)) for value, product in pairs]
            table.insert(list(table.columns).index(column) + 1, name, texts)
    return table


def figure_columns(table: pd.DataFrame) -> list[bool]:
    """Which columns hold numbers, in a table that is not empty."""
    first = next(table.itertuples(index=False, name=None))
    return [type(value) in (int, float, Decimal) for value in first]


def for_people(column: str, value: object) -> object:
    """Words for what programs get as flags and names. Figures and dates stay as they are."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and math.isnan(value):
        return "n/a"
    if isinstance(value, str):
        return {"cause": _CAUSES, "state": STATES}.get(column, {}).get(value, value)
    return value


def shown(column: str, value: object) -> str:
    value = for_people(column, value)
    if isinstance(value, str | date):
        return printable(str(value))
    if column.endswith("_change"):
        return f"{value:+.1%}" if value else "0%"
    if column.endswith("_share"):
        return f"{value:.0%}"
    return f"{value:,.0f}" if "amount" in column else f"{value:,}"


def shown_rows(table: pd.DataFrame) -> Iterator[list[str]]:
    columns = list(table.columns)
    for row in table.itertuples(index=False, name=None):
        yield list(map(shown, columns, row))


def notes(summary: dict[str, Any]) -> list[str]:
    """What a reader must know to trust the figures."""
    ending = {
        "optimal": "The plan is optimal, to a gap of {gap:.3%}",
        "time_limit": "The time limit ended the search, at most {gap:.3%} from the optimum",
        "error": "The solver failed ({error}), so this is the best plan found until then",
    }[summary["status"]]
    said = [
        summary["before"]["explanation"],
        f"{ending}: objective {{objective:,.4f}}, by {{solver}} in {{seconds:.1f}} s.".format_map(
            summary
        ),
    ]
    if summary["expected"]:
        said.append(f"Orders that are expected, and hold nothing yet: {summary['expected']:,}.")
    if summary["at_risk"] and (policy := POLICIES[summary["rules"]["urgent_policy"]]).if_all_fit:
        if not summary["urgent_proven"]:
            said.append("It is not proven that no plan serves more urgent orders.")
        elif policy.if_not:
            but = ", leaving aside what is past the horizon" if summary["beyond_horizon"] else ""
            # Some plan may serve more today, by leaving another to a lot or uncovered.
            claim = "serves or expects" if summary["expected"] else "serves"
            source = "this stock and these lots" if summary["expected"] else "this stock"
            said.append(f"No plan {claim} more urgent orders from {source}{but}.")
        else:
            said.append("Not all urgent orders fit, so the paper's policy gave them no precedence.")
    if later := summary["beyond_horizon"]:
        said.append(
            f"Orders past the planning horizon keep their stock and get no more: {later:,}."
        )
    if lapsed := summary["needs_date"]:
        said.append(f"Orders so long overdue that they wait for a new date: {lapsed:,}.")
    for table, reasons in summary["left_out"].items():
        if counts := "; ".join(f"{rows:,} {reason}" for reason, rows in reasons.items()):
            said.append(f"Rows left out of the {table}: {counts}.")
    return [*said, *map(printable, summary["warnings"])]
