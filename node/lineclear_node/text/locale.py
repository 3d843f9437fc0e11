"""How a station shows times and words."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from lineclear_keys.directory import Directory
from lineclear_protocol.phrase import Phrase

_MINUTE_MS = 60_000


@dataclass(frozen=True)
class Locale:
    zone: ZoneInfo
    translate: Callable[[str], str] = str

    @staticmethod
    def of(directory: Directory, translate: Callable[[str], str] = str) -> "Locale":
        try:
            return Locale(ZoneInfo(directory.railway.timezone if directory.railway else "UTC"), translate)
        except (ZoneInfoNotFoundError, ValueError):
            return Locale(ZoneInfo("UTC"), translate)

    def local(self, ms: int) -> datetime:
        return datetime.fromtimestamp(ms / 1000, self.zone)

    def minute(self, ms: int) -> datetime:
        """Part of a minute counts as a whole minute (GR 14.07)."""
        return self.local(-(-ms // _MINUTE_MS) * _MINUTE_MS)

    def day_ms(self, day: date) -> tuple[int, int]:
        """When the local day begins, and when the next does."""
        midnight = datetime.combine(day, time(), self.zone)
        return int(midnight.timestamp() * 1000), int((midnight + timedelta(days=1)).timestamp() * 1000)

    def clock(self, ms: int) -> str:
        return f"{self.minute(ms):%H%M}"

    def text(self, phrase: Phrase) -> str:
        return phrase.render(self.translate, self.clock)
