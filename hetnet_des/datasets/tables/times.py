"""Times as files write them, in seconds. Clock times become Unix seconds."""

import math
import re
from collections.abc import Iterable
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache

from dateutil import parser

from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.tables.table import SettingNeededError
from hetnet_des.scenario.sources import zone_named
from hetnet_des.support.validation import shown

YEAR_LAST = re.compile(r"\s*(\d\d?)([-/._])\s?(\d\d?)\2\s?(\d{4}|\d\d)(?![\d.])")
EPOCH_FROM_S = 1e8  # a smaller number counts from the start of a simulation, not from 1970
TIME_FORMS = "Times are read as seconds, or as in 15:30:00 or 2008-02-02 15:30:00."

_ORDERS = ("day-first", "month-first")
_EPOCH = datetime(1970, 1, 1)
_LONGEST_TIME = 100  # characters
_LAST_YEAR = 9000  # later ones are placeholders
_MILLISECONDS_FROM = 1e11  # in seconds, the year 5138
_TIME = re.compile(
    r"(?<!\d)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+|:\d{3})?))?\s*(?:([ap])\.?m\b\.?)?", re.I
)
_ELAPSED = re.compile(r"(?:(\d{1,6})(?::| days?,? ))?(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
# A date and then a time with other marks than colons, or none: 2021.05.17_09.00.00, 202105170900
_WITHOUT_COLONS = re.compile(
    r"((?:19|20)\d\d[01]\d[0-3]\d[-T_ ]?|\d{1,4}[-/._:年]\w{1,9}?[-/._:月]\d{1,4}(?:日 ?|[-T_ ]))"
    r"([0-2]\d|\d(?=\D))[-._h时時]?([0-5]\d)(?:[-._m分]?([0-5]\d(?:[.,]\d+)?))?[s分秒]?"
    r"( ?(?:[-+]\d\d:?\d\d|[A-Z]{1,4}))?"
)
_COLON_DATE = re.compile(r"^(\d{4}):(\d\d):(\d\d)(?=[ T])")  # as cameras write it
# Only abbreviations with one meaning: CST, IST and BST have several.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_ZONE_HOURS |= {"AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "PST": -8, "PDT": -7}
_NOT_A_TIME = "is not a time."


class TimeParser:
    """Reads the clock times of a file, or of all files in a folder."""

    def __init__(self, file: DataFile) -> None:
        self.file = file
        self.date_order = file.date_order
        self.zone = zone_named(file.time_zone) if file.time_zone else None
        self._has_dates = False
        self._midnight = lru_cache(4096)(self._parsed_day)  # dateutil is too slow for every row

    def seconds(self, text: str) -> float:
        """Raises ValueError with the rest of a sentence that starts with the text."""
        text = text.strip()
        try:
            if text[4:5] != "-":
                raise ValueError
            moment = datetime.fromisoformat(text)
        except ValueError:
            if (elapsed_s := _elapsed_s(text)) is not None:
                self.file.facts["times"] = "hours, minutes and seconds without a date"
                return elapsed_s
            text = _with_colons(text)
            if time := _TIME.search(text):
                midnight = self._midnight(text[: time.start()], text[time.end() :])
                moment = midnight + timedelta(seconds=_since_midnight_s(time))
            else:
                moment = self._midnight(text, "")
        if not self._has_dates:
            self._has_dates = True
            zone = f"in {self.zone}" if self.zone else "taken as UTC"
            self.file.facts["times"] = "clock times, " + (
                "with their own zone"
                if moment.tzinfo
                else f"{zone}; to change that, set {self.file.setting('time_zone')}"
            )
        return self._unix(moment)

    def _unix(self, moment: datetime) -> float:
        if not (moment.tzinfo or self.zone):
            return (moment - _EPOCH).total_seconds()
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()

    def from_local(self, seconds: float) -> float:
        """Unix seconds, for seconds since the local clock showed the start of 1970."""
        if not 0 <= seconds < _MILLISECONDS_FROM:
            return math.nan
        return self._unix(_EPOCH + timedelta(seconds=seconds))

    def find_date_order(self, cells: Iterable[str]) -> None:
        """Look through dates such as 01/02/2024 for one that can be read in only one way."""
        for cell in cells:
            if match := YEAR_LAST.match(cell):
                first, second = int(match[1]), int(match[3])
                if max(first, second) > 12 or match[2] == ".":
                    self.date_order = "month-first" if second > 12 else "day-first"
                    self.file.facts["dates"] = f"{self.date_order}, as {shown(cell)} shows"
                    return

    def _parsed_day(self, before: str, after: str) -> datetime:
        """The start of the day, from the text around a time of day: a date, and perhaps a zone."""
        day_text, zone_text = before.rstrip("T_,-:@ "), after.strip(" ,")
        if not day_text and re.search(r"\d\D.*\d{4}", zone_text):  # 07:45:50 18/02/2019
            day_text, zone_text = zone_text, ""
        elif year := re.search(r"(?:^| )(\d{4})$", zone_text):  # Mon Feb 18 07:45:50 UTC 2019
            day_text, zone_text = f"{day_text} {year[1]}", zone_text[: year.start()]
        order, questions = self.date_order, []
        days = {day for each in _ORDERS if order in (each, None) and (day := _date(day_text, each))}
        if not days:
            raise ValueError(f"is not a {order} date." if is_date(day_text) else _NOT_A_TIME)
        day = days.pop()
        if days:
            questions.append(
                "may have the day or the month first. "
                f"Set {self.file.setting('date_order')} to day-first or month-first."
            )
        zone = zone_in(zone_text) if zone_text else None
        if zone_text and not zone:
            if not re.fullmatch("[A-Z]{3,4}", zone_text):
                raise ValueError(_NOT_A_TIME)
            if not self.zone:
                setting = self.file.setting("time_zone")
                questions.append(f"has no time zone that is known for certain. Set {setting}.")
        if questions:
            raise SettingNeededError(" It also ".join(questions))
        return day.replace(tzinfo=zone)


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
    """Whether the text looks like a date or a time of day, rather than a number."""
    return has_time_of_day(text) or is_date(text, compact=False)


def has_time_of_day(text: str) -> bool:
    return bool(_TIME.search(_with_colons(text)))


def is_date(text: str, *, compact: bool = True) -> bool:
    """With `compact`, 20080213 is a date too."""
    text = text.strip()[:_LONGEST_TIME]
    return (compact or not text.isdecimal()) and any(_date(text, order) for order in _ORDERS)


def is_epoch(value: float) -> bool:
    """Whether it is a time from 1989 to 2049, in seconds since 1970 or thousandths of them."""
    return any(6e8 * scale < value < 2.5e9 * scale for scale in (1, 1e3, 1e6, 1e9))


def epoch_divisor(typical: float) -> tuple[float, str]:
    """What turns a plain number of about this size into seconds, and its unit."""
    steps = 0 if typical < _MILLISECONDS_FROM else min(3, int((math.log10(typical) - 8) // 3))
    return 1000.0**steps, ("seconds", "milliseconds", "microseconds", "nanoseconds")[steps]


def _with_colons(text: str) -> str:
    text = text.strip()[:_LONGEST_TIME]
    if text.count(":") != 2 and (match := _WITHOUT_COLONS.fullmatch(text)):
        return f"{match[1]} {match[2]}:{match[3]}:{match[4] or '00'}{match[5] or ''}"
    return _COLON_DATE.sub(r"\1-\2-\3", text)


def _elapsed_s(text: str) -> float | None:
    """For a time without a date: 26:00:00, 1 day, 2:00:00 or 2:00 PM. A bare 2:00 is unclear."""
    if elapsed := _ELAPSED.fullmatch(text):
        days, hours, minutes = (int(part or 0) for part in elapsed.group(1, 2, 3))
        return ((days * 24 + hours) * 60 + minutes) * 60 + _decimal(elapsed[4])
    time = _TIME.fullmatch(text)
    return _since_midnight_s(time) if time and time[4] else None


def _since_midnight_s(time: re.Match[str]) -> float:
    hour, minute, second = int(time[1]), int(time[2]), _decimal(time[3] or "0")
    latest = (12, 59, 61) if time[4] else (24, 0, 0)
    if minute > 59 or second >= 61 or (hour, minute, second) > latest:
        raise ValueError(_NOT_A_TIME)
    if time[4]:
        hour = hour % 12 + 12 * (time[4].lower() == "p")
    return (hour * 60 + minute) * 60 + second


def _decimal(text: str) -> float:
    return float(text.replace(",", ".").replace(":", "."))


class _DateWords(parser.parserinfo):
    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """As POSIX has it. By default, 69 would depend on the year in which it is read."""
        return year if century_specified or year > 99 else year + (1900 if year >= 69 else 2000)


_DATES = parser.parser(_DateWords())


@lru_cache(maxsize=4096)
def _date(text: str, order: str) -> datetime | None:
    """dateutil fills in what is missing and swaps what does not fit. Neither is accepted here."""
    numbers = re.findall(r"\d+", text)
    is_compact = len(numbers) == 1 and len(numbers[0]) == 8 and text.isdecimal()
    if not (is_compact or 2 <= len(numbers) <= 3) or ":" in text:
        return None
    is_year_last = len(numbers) == 3 and len(numbers[0]) <= 2
    day_first = is_year_last and order == "day-first"
    words = re.sub(r"[\W_年月日]+", " ", text)
    try:
        one, other = (
            _DATES.parse(words, default, dayfirst=day_first, ignoretz=True)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    except (ValueError, OverflowError):
        return None
    is_swapped = is_year_last and one.day != int(numbers[0 if day_first else 1])
    is_bare_date = one == other == datetime(one.year, one.month, one.day)
    return one if is_bare_date and not is_swapped and one.year < _LAST_YEAR else None
