"""Times of day and dates in a table's cells, and the numbers that stand for them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

TimeUnit = Literal["seconds", "minutes", "hours"]
SECONDS_PER: dict[TimeUnit, int] = {"seconds": 1, "minutes": 60, "hours": 3600}
DAY = timedelta(days=1)
FORMS = "a number, or a time such as 08:30, 8:30 AM or 2026-03-02 08:30"

_TIME = re.compile(
    r"(?:(?P<days>\d+) days?,? )?(?P<hours>\d{1,2})"
    r"(?:(?P<mark>[:h.])(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|(?P<suffix>h|uhr))?"
)
_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ t]+(.*))?")
_OTHER_DATE = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d),? (.*)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_DATE = re.compile(r"(?:(\d\d?)[ -])?([a-z]{3})[a-z]*\.?[ -](?:(\d\d?),? )?(\d{4}),? (.*)")
#: Excel writes a time of 24 hours or more as a date that counts from here.
_EXCEL_ZERO = datetime(1899, 12, 31)


def _time_of_day(text: str) -> timedelta | None:
    found = _TIME.fullmatch(text)
    if found is None or not (found["half"] or found["suffix"] or found["mark"] in (":", "h")):
        return None  # 8 and 8.30 are plain numbers
    hours = int(found["hours"])
    if found["half"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (found["half"] == "p")
    return timedelta(
        days=int(found["days"] or 0),
        hours=hours,
        minutes=int(found["minutes"] or 0),
        seconds=float((found["seconds"] or "0").replace(",", ".")),
    )


def clock_time(cell: str, day_first: bool = True) -> datetime | timedelta | None:
    """A moment, or a time since midnight; None if the cell holds neither.

    `day_first` says how a date such as 02/03/2026 is read.
    """
    text = " ".join(cell.lower().split())
    with suppress(ValueError, OverflowError):
        if found := _ISO_DATE.fullmatch(text):
            day = datetime(*map(int, found.groups()[:3]))  # type: ignore[arg-type]
            time = _time_of_day(found[4] or "0:00")
            if time is None:  # it has a time zone
                return datetime.fromisoformat(text.upper().replace(" UTC", "Z"))
            return day + time if day.year > 1900 else day - _EXCEL_ZERO + time
        if (found := _OTHER_DATE.fullmatch(text)) and (time := _time_of_day(found[5])) is not None:
            first, second, year = int(found[1]), int(found[3]), int(found[4])
            month, date = (second, first) if day_first or found[2] == "." else (first, second)
            return datetime(year + 2000 * (year < 100), month, date) + time
        if (found := _NAMED_DATE.fullmatch(text)) and (time := _time_of_day(found[5])) is not None:
            month = 1 + _MONTHS.index(found[2])
            return datetime(int(found[4]), month, int(found[1] or found[3] or 0)) + time
        return _time_of_day(text)
    return None


@dataclass(frozen=True)
class ClockFace:
    """How a table's clock times became numbers."""

    unit: TimeUnit
    #: The moment that is time 0; None if no cell has a date.
    midnight: datetime | None
    #: The headers of the columns that held clock times, each with what was assumed of it.
    assumed: dict[str, tuple[str, ...]]

    def shown(self, time: float, seconds: bool = True) -> str:
        since = timedelta(seconds=round(time * SECONDS_PER[self.unit]))
        moment = (self.midnight or _EXCEL_ZERO) + since
        text = moment.strftime("%H:%M:%S" if seconds else "%H:%M")
        if self.midnight is not None:
            return f"{moment.date()} {text}"
        return text + f" (+{since.days} d)" * bool(since.days)
