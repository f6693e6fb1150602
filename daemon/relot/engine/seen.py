"""The events that a site has applied, so that one which arrives again counts once."""

from dataclasses import dataclass
from datetime import date
from hashlib import blake2b

from relot.domain import limits
from relot.domain.cloudevents import Event

# Ids are stored by the page: a commit rewrites one small entry, and expiry drops whole ones.
_PAGE = 64
_HASHER = blake2b(digest_size=16)


@dataclass(slots=True)
class Page:
    day: date
    digests: list[bytes]


def digest(event: Event) -> bytes:
    hasher = _HASHER.copy()
    hasher.update(f"{len(event.source)}:{event.source}{event.id}".encode())
    return hasher.digest()


class SeenEvents:
    def __init__(self, pages: dict[int, Page] | None = None) -> None:
        self.pages = dict(sorted((pages or {}).items()))
        self.unsaved: set[int] = set()
        self.digests = {digest for page in self.pages.values() for digest in page.digests}
        self._last = max(self.pages, default=0)

    def add(self, digest: bytes, today: date) -> None:
        page = self.pages.get(self._last)
        if page is None or page.day != today or len(page.digests) == _PAGE:
            self._last += 1
            page = self.pages[self._last] = Page(today, [])
            while len(self.digests) >= limits.EVENT_IDS + _PAGE:
                self._drop(next(iter(self.pages)))
        page.digests.append(digest)
        self.digests.add(digest)
        self.unsaved.add(self._last)

    def expire(self, before: date) -> None:
        for number in [number for number, page in self.pages.items() if page.day < before]:
            self._drop(number)

    def _drop(self, number: int) -> None:
        self.digests.difference_update(self.pages.pop(number).digests)
        self.unsaved.add(number)
