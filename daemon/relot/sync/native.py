"""Values that only the driver, or their column's type, can make sense of."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from re import fullmatch
from typing import Any

import sqlalchemy as sa

from relot.sync.servers import MYSQL
from relot.tables.formats.rows import meant_by_single

Column = Sequence[object]

# Types, by their numbers in MySQL's protocol
_TIMESTAMP, _DATE, _DATETIME, _BIT = 7, 10, 12, 16
_SINGLE_DIGITS = 7  # that a 4-byte float holds


def prepare(connection: sa.Connection, zone: tzinfo | None) -> None:
    if connection.dialect.driver == "psycopg":
        _teach_psycopg(connection.connection.driver_connection)
    if zone and connection.dialect.name in MYSQL:
        # A TIMESTAMP is an instant, but comes with no zone, in that of the session.
        connection.exec_driver_sql("SET SESSION time_zone = '+00:00'")


def plain_rows(
    dialect: str, types: Sequence[object], rows: Sequence[Sequence[object]], zone: tzinfo | None
) -> list[tuple[object, ...]]:
    """`zone` is that of the times which name none."""

    def plain(kind: object, column: Column) -> Column:
        if dialect in MYSQL and kind == _BIT:
            return _bits(column)
        if dialect in MYSQL and kind in (_TIMESTAMP, _DATE, _DATETIME):
            column = [None if _is_zero_date(value) else value for value in column]
        if not zone:
            return column
        if dialect == "sqlite":  # which keeps times as text
            column = list(map(_parsed_time, column))
        own = UTC if dialect in MYSQL and kind == _TIMESTAMP else zone
        return [_in_zone(value, own) for value in column]

    columns = map(plain, types, zip(*rows, strict=True))
    return list(zip(*columns, strict=True))


def _bits(column: Column) -> Column:
    """A stored BIT comes as its bytes, but one from MAX, IF or a subquery comes as digits."""
    are_digits = all(value.isdigit() for value in column if isinstance(value, bytes))
    number: Callable[[bytes], int] = int if are_digits else int.from_bytes
    return [number(value) if isinstance(value, bytes) else value for value in column]


def _is_zero_date(value: object) -> bool:
    return isinstance(value, str) and value.startswith("0000-00-00")


def _parsed_time(value: object) -> object:
    if isinstance(value, str) and fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+", value):
        try:
            return datetime.fromisoformat(value)
        except ValueError:
            return value  # the reader names its row and column
    return value


def _in_zone(value: object, zone: tzinfo) -> object:
    return value.replace(tzinfo=zone) if isinstance(value, datetime) and not value.tzinfo else value


def _teach_psycopg(connection: Any) -> None:
    """By itself it fails the whole query on `infinity`, and does not say in which column."""
    import psycopg.adapt  # noqa: PLC0415 - an optional driver

    class Time(psycopg.adapt.Loader):
        def __init__(self, oid: int, context: Any = None) -> None:
            super().__init__(oid, context)
            usual: Any = psycopg.adapters.get_loader(oid, self.format)
            self._load = usual(oid, context).load

        def load(self, data: Any) -> object:
            try:
                return self._load(data)
            except (psycopg.DataError, NotImplementedError):
                text = bytes(data).decode()
                return None if text == "-infinity" else text

    class Bits(psycopg.adapt.Loader):
        def load(self, data: Any) -> int:
            return int(bytes(data) or b"0", 2)

    class Real(psycopg.adapt.Loader):
        def load(self, data: Any) -> float:
            """A stored value comes as it was written. A sum comes as 259.20001."""
            text = bytes(data).decode()
            _, digits, exponent = Decimal(text).as_tuple()
            is_noisy = len(digits) > _SINGLE_DIGITS and int(exponent) < -2
            return meant_by_single(float(text)) if is_noisy else float(text)

    loaders = {Time: "date time timetz timestamp timestamptz interval", Bits: "bit varbit"}
    for loader, names in (*loaders.items(), (Real, "float4")):
        for name in names.split():
            connection.adapters.register_loader(name, loader)
