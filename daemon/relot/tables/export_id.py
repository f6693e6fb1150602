"""The name of an export, from which its events take their ids."""

import hashlib

import msgspec

from relot.domain.book import Book


def export_id(book: Book, *terms: object) -> str:
    """The same for the same book on the same terms, such as its site and when it was saved."""
    return hashlib.sha256(msgspec.json.encode([book, terms])).hexdigest()[:24]
