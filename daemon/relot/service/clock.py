"""The one place that asks what day it is."""

from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

from relot.service.settings import Settings


@dataclass(slots=True)
class Clock:
    zone: ZoneInfo
    pinned: date | None = None

    @classmethod
    def of(cls, settings: Settings) -> "Clock":
        return cls(ZoneInfo(settings.time_zone), settings.today)

    def now(self) -> datetime:
        return datetime.now(self.zone)

    def today(self) -> date:
        return self.pinned or self.now().date()
