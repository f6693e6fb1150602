"""The tables of MariaDB and MySQL that a snapshot does not cover, such as MyISAM's and Aria's."""

import logging
import re
from collections.abc import Iterable, Iterator

import sqlalchemy as sa

from relot.tables.faults import listed, quoted

log = logging.getLogger(__name__)

Name = tuple[str | None, str]  # of a database, if it is given, and of a table

_WORD = r"`(?:[^`]|``)+`|\"[^\"]+\"|[\w$]+"
_TOKEN = re.compile(
    r"'(?:[^'\\]|\\.)*'|(?:--\s|#)[^\n]*|/\*.*?\*/"  # text and comments, which name no table
    rf"|(?:(?P<schema>{_WORD})\s*\.\s*)?(?P<word>{_WORD}|[(),])",
    re.DOTALL,
)
_BEFORE_A_TABLE = {"from", "join", "straight_join"}
_AFTER_THE_TABLES = {"select", "with", "where", "group", "having", "window", "order", "limit"}
_NAMED = "table_schema = COALESCE(:schema, DATABASE()) AND table_name = :name"
_TABLE = sa.text(
    "SELECT table_schema, t.engine, e.transactions FROM information_schema.tables t "
    f"LEFT JOIN information_schema.engines e ON e.engine = t.engine WHERE {_NAMED}"
)
_VIEW = sa.text(f"SELECT view_definition FROM information_schema.views WHERE {_NAMED}")


def warn_of_tables_without(connection: sa.Connection, queries: Iterable[str]) -> None:
    loose, hidden = [], []
    todo = [(name, "") for query in queries for name in tables_of(query)]
    seen = set()
    for (schema, name), view in todo:  # it grows by the tables of each view
        if (schema, name) in seen:
            continue
        seen.add((schema, name))
        keys = {"schema": schema, "name": name}
        if not (table := connection.execute(_TABLE, keys).first()):
            hidden += [view] if view else []  # in a query itself, it is the name of a WITH
        elif table[1] is None:
            text = connection.execute(_VIEW, keys).scalar()
            hidden += [] if text else [quoted(name)]
            # A view's text gives each table's database, so a bare name is that of a WITH.
            todo += [(each, view or quoted(name)) for each in tables_of(text or "") if each[0]]
        elif table[2] != "YES":
            loose.append(f"{quoted(name)} ({table[1]}{view and ', behind the view ' + view})")
    if loose:
        log.warning(
            "These tables give no snapshot, so a poll may see a shipment in the orders but not in "
            "the stock, and the ERP cannot write to one while it is read: %s. "
            "To mend it, run ALTER TABLE NAME ENGINE=InnoDB.",
            listed(dict.fromkeys(loose)),
        )
    if hidden:
        log.info(
            "This account cannot see the tables behind the view %s. Only InnoDB's give a snapshot.",
            listed(dict.fromkeys(hidden)),
        )


def tables_of(query: str) -> Iterator[Name]:
    """The names in its FROM clauses. EXPLAIN would give aliases, and needs more rights."""
    places = ["elsewhere"]  # one for each open bracket
    for token in _TOKEN.finditer(query):
        if not (word := token["word"]):
            continue
        keyword, place = "" if token["schema"] else word.lower(), places[-1]
        if keyword == "(":
            places[-1:] = ["among tables", place] if place == "at a table" else [place, "elsewhere"]
        elif keyword == ")":
            places = places[:-1] or places
        elif keyword in _BEFORE_A_TABLE or (keyword == "," and place == "among tables"):
            places[-1] = "at a table"
        elif keyword in _AFTER_THE_TABLES:
            places[-1] = "elsewhere"
        elif place == "at a table":
            places[-1] = "among tables"
            yield token["schema"] and _unquoted(token["schema"]), _unquoted(word)


def _unquoted(word: str) -> str:
    return word[1:-1].replace("``", "`") if word[0] in '`"' else word
