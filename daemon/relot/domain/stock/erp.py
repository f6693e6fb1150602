"""What a site knows of its ERP: the latest poll, and how far each figure lags or leads."""

from relot.domain.book import Polled
from relot.domain.common import Common
from relot.domain.stock import SublotKey
from relot.domain.stock.lag import IN_STEP, Lag


class Erp:
    def __init__(self, common: Common) -> None:
        self._common = common
        self.lags: dict[SublotKey, Lag] = {}
        self.knows_erp = False  # the latest export had the ERP's own reservations
        self.polled: Polled | None = None

    def note_altered(self) -> None:
        """The site no longer holds just what the latest poll gave it."""
        if self.polled:
            self.polled = Polled(self.polled.book, altered=True)

    def note_poll(self, polled: Polled) -> None:
        self.polled = polled

    def lag(self, key: SublotKey) -> Lag:
        return self.lags.get(key, IN_STEP)

    def set_lag(self, key: SublotKey, lag: Lag) -> None:
        if lag != self.lag(key):
            self._common.changes.lags[key] = None
            self.lags[key] = lag
            if lag == IN_STEP:
                del self.lags[key]

    def note_reservations(self, are_known: bool) -> None:
        self.knows_erp = are_known
