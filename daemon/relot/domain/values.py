"""Codes and exact decimals, checked in one place for events and tables alike."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from decimal import Decimal

from relot.domain import limits

ZERO = Decimal(0)

# For a class with a field `date`. From Python 3.14, that name in its annotations means the field.
Date = date

_CONTROL = ContextVar("control", default=re.compile(r"[\x00-\x1f\x7f-\x9f]"))
_NEVER_STORED = re.compile(r"[\x00-\x1f\x7f]")
_PLAIN = rf"[0-9]{{1,{limits.INTEGER_DIGITS}}}(?:\.[0-9]{{1,{limits.DECIMAL_PLACES}}})?"
_is_plain = re.compile(_PLAIN).fullmatch
_TOO_LARGE = Decimal(10) ** limits.INTEGER_DIGITS
_SMALLEST = Decimal(10) ** -limits.DECIMAL_PLACES


class BadValue(ValueError):
    """Reads `field: cause`. It is a ValueError so that the decoder adds the path."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(f"{field}: {cause}")
        self.field = field
        self.cause = cause


@contextmanager
def as_stored() -> Iterator[None]:
    """Lets codes with C1 controls through. relot 1.0 took them, so a state may hold some."""
    token = _CONTROL.set(_NEVER_STORED)
    try:
        yield
    finally:
        _CONTROL.reset(token)


def optional_code(field: str, value: str | None) -> str | None:
    """The code without the spaces around it, or None if nothing is left."""
    if not value:
        return None
    if value.isalnum() and len(value) <= limits.CODE_LENGTH:  # as nearly all are
        return value
    value = value.strip()
    if len(value) > limits.CODE_LENGTH:
        raise BadValue(field, f"is longer than {limits.CODE_LENGTH} characters")
    if not value.isprintable() and _CONTROL.get().search(value):
        raise BadValue(field, "holds a control character")
    return value or None


def code(field: str, value: str) -> str:
    if value.isalnum() and len(value) <= limits.CODE_LENGTH:  # as nearly all are
        return value
    if trimmed := optional_code(field, value):
        return trimmed
    raise BadValue(field, "is empty")


def signed(field: str, value: Decimal) -> Decimal:
    """The same number within the digit limits, in a form that prints without an exponent."""
    if _is_plain(str(value)):
        return value
    if not value.is_finite():
        raise BadValue(field, "is not a finite number")
    if value.copy_abs() >= _TOO_LARGE:
        raise BadValue(field, f"has more than {limits.INTEGER_DIGITS} digits before the point")
    rounded = value.quantize(_SMALLEST)
    if rounded != value:
        raise BadValue(field, f"has more than {limits.DECIMAL_PLACES} decimal places")
    return plain(rounded)


def plain(value: Decimal) -> Decimal:
    """With no exponent, and no zeros at the end of its decimals."""
    return Decimal(f"{value.normalize():f}") if value else ZERO


def not_negative(field: str, value: Decimal) -> Decimal:
    text = str(value)
    if (text.isdigit() and len(text) <= limits.INTEGER_DIGITS) or _is_plain(text):  # as most are
        return value
    value = signed(field, value)
    if value < ZERO:
        raise BadValue(field, f"must not be negative, but is {value}")
    return value


def positive(field: str, value: Decimal) -> Decimal:
    value = signed(field, value)
    if value <= ZERO:
        raise BadValue(field, f"must be above zero, but is {value}")
    return value
