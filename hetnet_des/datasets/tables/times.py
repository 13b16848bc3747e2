"""Times as files write them, in seconds. Clock times become Unix seconds."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, tzinfo
from functools import lru_cache

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.scenario.sources import zone_named
from hetnet_des.support.validation import shown

YEAR_LAST = re.compile(r"\s*(\d\d?)([-/.])\s?(\d\d?)\2\s?(\d{4}|\d\d)(?![\d.])")
EPOCH_FROM_S = 1e8  # a smaller number counts from the start of a simulation, not from 1970

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年](\d\d?)[-/.月](\d\d?)日?|(\d\d)(\d\d))")
_TIME = re.compile(r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?", re.I)
_ELAPSED = re.compile(r"(?:(\d{1,6})(?::| days?,? ))?(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)?(Z?)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only abbreviations with one meaning: CST, IST and BST have several.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONE_HOURS |= {"AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "PST": -8, "PDT": -7}
_NOT_A_TIME = "is not a time. Write seconds, or a clock time such as 2008-02-02 15:30:00."


class TimeParser:
    """Reads the clock times of a file, or of all files in a folder."""

    def __init__(self, file: DataFile) -> None:
        self.file = file
        self.date_order = file.date_order
        self.zone = zone_named(file.time_zone) if file.time_zone else None
        self.has_dates = False

    def seconds(self, text: str) -> float:
        """Raises ValueError with the rest of a sentence that starts with the text."""
        text = text.strip()
        try:
            if text[4:5] != "-":
                raise ValueError
            moment = datetime.fromisoformat(text)
        except ValueError:
            if elapsed := _ELAPSED.fullmatch(text):
                self.file.facts["times"] = "hours, minutes and seconds without a date"
                days, hours, minutes = (int(part or 0) for part in elapsed.group(1, 2, 3))
                return ((days * 24 + hours) * 60 + minutes) * 60 + _decimal(elapsed[4])
            moment = self._moment(text[:100])
        if not self.has_dates:
            self.has_dates = True
            zone = f"in {self.zone}" if self.zone else "taken as UTC"
            self.file.facts["times"] = "clock times, " + (
                "with their own zone"
                if moment.tzinfo
                else f"{zone}; to change that, set {self.file.setting('time_zone')}"
            )
        return self.unix(moment)

    def unix(self, moment: datetime) -> float:
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone or UTC)).timestamp()

    def from_wall(self, seconds: float) -> float:
        """Unix seconds, for seconds since the local clock showed the start of 1970."""
        if not 0 <= seconds < 1e11:
            return math.nan
        return self.unix(datetime(1970, 1, 1) + timedelta(seconds=seconds))

    def find_date_order(self, cells: Iterable[str]) -> None:
        """Look through dates such as 01/02/2024 for one that can be read in only one way."""
        for cell in cells:
            if match := YEAR_LAST.match(cell):
                first, second = int(match[1]), int(match[3])
                if max(first, second) > 12 or match[2] == ".":
                    self.date_order = "month-first" if second > 12 else "day-first"
                    self.file.facts["dates"] = f"{self.date_order}, as {shown(cell)} shows"
                    return

    def _moment(self, text: str) -> datetime:
        if compact := _COMPACT.fullmatch(text):
            text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5]}"
        time = _TIME.search(text)
        day_text = (text[: time.start()] if time else text).rstrip("T_,- ")
        zone_text = text[time.end() :].strip() if time else ""
        if year := re.search(r"(?:^| )(\d{4})$", zone_text):  # Mon Feb 18 07:45:50 UTC 2019
            day_text, zone_text = f"{day_text} {year[1]}", zone_text[: year.start()]
        day = self._day(day_text)
        hour, minute, second = int(time[1]) if time else 0, 0, 0.0
        if time:
            minute, second = int(time[2]), _decimal(time[3] or "0")
            if time[4]:
                hour = (hour % 12 + 12 * (time[4].lower() == "p")) if hour <= 12 else 99
        if minute > 59 or second >= 61 or (hour, minute, second) > (24, 0, 0):
            raise ValueError(_NOT_A_TIME)
        midnight = datetime(day.year, day.month, day.day, tzinfo=self._zone(zone_text))
        return midnight + timedelta(hours=hour, minutes=minute, seconds=second)

    def _day(self, text: str) -> date:
        order = self.date_order
        if (match := YEAR_LAST.fullmatch(text)) and order is None:
            if int(match[1]) != int(match[3]):
                raise ValueError(
                    "may have the day or the month first. "
                    f"Set {self.file.setting('date_order')} to day-first or month-first."
                )
            order = "day-first"
        if day := _date(text, order):
            return day
        raise ValueError(f"is not a {order} date. Mend the row." if match else _NOT_A_TIME)

    def _zone(self, text: str) -> tzinfo | None:
        if not text:
            return None
        if zone := zone_in(text):
            return zone
        if self.zone and re.fullmatch("[A-Z]{3,4}", text):
            return self.zone
        setting = self.file.setting("time_zone")
        raise ValueError(f"has no time zone that is known for certain. Set {setting}.")


@lru_cache(maxsize=256)
def zone_in(text: str) -> tzinfo | None:
    """The zone that follows a time, or stands in a column's heading."""
    text = text.strip("[]() ")
    if text.upper() in _ZONE_HOURS:
        return zone_named(f"{_ZONE_HOURS[text.upper()]:+d}")
    try:
        return zone_named(text if "/" in text else text.partition(" ")[0])
    except ValueError:
        return None


def is_clock_time(text: str) -> bool:
    text = text.strip()[:100]
    return bool(_TIME.search(text) or _COMPACT.fullmatch(text) or is_date(text, compact=False))


def is_date(text: str, *, compact: bool = True) -> bool:
    text = text.strip()[:100]
    is_valid = _date(text, "day-first") or _date(text, "month-first")
    return bool(is_valid) and (compact or not text.isdecimal())


def epoch_divisor(typical: float) -> tuple[float, str]:
    """What turns a plain number of about this size into seconds, and its unit."""
    steps = 0 if typical < 1e11 else min(3, int((math.log10(typical) - 8) // 3))
    return 1000.0**steps, ("seconds", "milliseconds", "microseconds", "nanoseconds")[steps]


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))


@lru_cache(maxsize=4096)
def _date(text: str, order: str | None) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in match.groups() if part)
    elif match := YEAR_LAST.fullmatch(text):
        day, month, year = match.group(1, 3, 4) if order == "day-first" else match.group(3, 1, 4)
    else:
        words = [word[:3] for word in re.findall("[a-z]{3,}", text.lower())]
        months, numbers = [word for word in words if word in _MONTHS], re.findall(r"\d+", text)
        if len(months) != 1 or len(numbers) != 2:
            return None
        month = str(_MONTHS.index(months[0]) + 1)
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    century = 0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000
    try:
        return date(century + int(year), int(month), int(day)) if int(year) < 9000 else None
    except ValueError:
        return None
