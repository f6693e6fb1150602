"""What ERPs call their columns, statuses and units. The words are in this folder's TOML files."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

_LONGEST = 200
_BRACKETS = re.compile(r"\((?!%\)).*?\)|\[.*?\]")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]|ID)")
_WORD = re.compile(r"[^\W_]+|[%#]")
_CUT = re.compile(r"[^\W_]+(?=\.)")
_FILLERS = {"de", "del", "of", "di", "do", "da", "n", "no", "nr", "nro", "num", "numero", "number"}
_FILLERS |= {"id", "#", "m2", "eur", "euros"}


class Erp(NamedTuple):
    name: str
    when: list[set[str]]
    columns: dict[str, list[str]]
    values: dict[str, str]
    blank_is_zero: bool
    of_whole_line: set[str]


@lru_cache(maxsize=10_000)
def words_of(text: str) -> tuple[str, ...]:
    text = text[:_LONGEST]
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(_WORD.findall(_HUMP.sub(" ", text).casefold()))


def whole(text: str) -> str:
    """Without case, accents and punctuation: `Nº de Pedido` is `nodepedido`."""
    return "".join(words_of(text)) or text


def plain(header: str) -> str:
    """A header without what varies: `Nº de Pedido` and `PEDIDO (nuevo)` are both `pedido`."""
    words = [word for word in words_of(_BRACKETS.sub(" ", header[:_LONGEST])) if word != "%"]
    percent = "%" if "%" in _BRACKETS.sub(" ", header[:_LONGEST]) else ""
    return ("".join(word for word in words if word not in _FILLERS) or "".join(words)) + percent


@cache
def ranks(table: str, column: str) -> list[set[str]]:
    """The plain headers of a column, the best first."""
    headers = _load("headers")
    texts = headers[table].get(column) or headers["all"][column]
    return [set(map(plain, _items(text))) for text in texts]


@cache
def exact_names(table: str, column: str) -> set[str]:
    """The headers of a column as they are listed, with no word more or less."""
    headers = _load("headers")
    texts = headers[table].get(column) or headers["all"][column]
    return {whole(header) for text in texts for header in _items(text)}


def columns_in_short(table: str, header: str) -> set[str]:
    """The columns with a header that this one shortens, as `Data cons.` does `data consegna`."""
    said = _in_full(header)
    cut = {word for each in _CUT.findall(header[:_LONGEST]) for word in words_of(each)}
    return {
        column
        for column, known in _by_initials(table).get(_initials(said), ())
        if all(a == b or (a in cut and b.startswith(a)) for a, b in zip(said, known, strict=True))
    }


def _in_full(header: str) -> tuple[str, ...]:
    said = words_of(_BRACKETS.sub(" ", header[:_LONGEST]))
    return tuple(_short_forms().get(word, word) for word in said if word not in _FILLERS)


def _initials(said: tuple[str, ...]) -> str:
    return "".join(word[0] for word in said)


@cache
def _short_forms() -> dict[str, str]:
    return by_value({word: _items(text) for word, text in _load("headers")["short"].items()})


@cache
def _by_initials(table: str) -> dict[str, list[tuple[str, tuple[str, ...]]]]:
    """Headers of several words only: `Cal.` could be anything."""
    found: dict[str, list[tuple[str, tuple[str, ...]]]] = {}
    for column, texts in (_load("headers")["all"] | _load("headers")[table]).items():
        for said in (_in_full(header) for text in texts for header in _items(text)):
            if len(said) > 1:
                found.setdefault(_initials(said), []).append((column, said))
    return found


@cache
def line_marks() -> tuple[set[str], set[str]]:
    """What stands before a slash, or in the last brackets, of a header that is the line's."""
    before, after = (_load("headers")[key] for key in ("line_prefixes", "line_suffixes"))
    return set(map(whole, _items(before))), set(map(whole, _items(after)))


@cache
def telling() -> dict[str, set[str]]:
    return {column: set(_items(text)) for column, text in _load("headers")["telling"].items()}


@cache
def erps(table: str) -> list[Erp]:
    return [
        Erp(
            each["name"],
            [set(map(whole, _items(text))) for text in each["when"]],
            {
                name: list(map(whole, _items(text)))
                for name, text in each.get("columns", {}).items()
            },
            by_value({name: _items(text) for name, text in each.get("values", {}).items()}),
            each.get("blank_is_zero", False),
            set(map(whole, _items(each.get("of_whole_line", "")))),
        )
        for each in _load("erps")["erp"]
        if each["table"] == table
    ]


def meanings(section: str) -> list[str]:
    """Those that a table's statuses can have, or the units."""
    return list(_load("values")[section])


@cache
def values(section: str) -> dict[str, str]:
    return by_value({name: _items(text) for name, text in _load("values")[section].items()})


@cache
def flags() -> dict[str, bool]:
    yes, no = (_items(_load("values")[key]) for key in ("yes", "no"))
    return {whole(word): word in yes for word in [*yes, *no]}


def by_value(lists: Mapping[str, Iterable[str]]) -> dict[str, str]:
    return {whole(value): meaning for meaning, each in lists.items() for value in each}


@cache
def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))


def _items(text: str) -> list[str]:
    return [item for each in re.split("[,\n]", text) if (item := each.strip())]
