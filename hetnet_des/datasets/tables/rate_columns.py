"""Which columns of a measured uplink hold its time and its rate, and in which units."""

import re
from contextlib import suppress

import numpy as np

from hetnet_des.datasets.data_file import Problems
from hetnet_des.datasets.tables.headers import Heading
from hetnet_des.datasets.tables.numbers import NumberColumn, cell_unit, plain_numbers
from hetnet_des.datasets.tables.table import Batch, Table
from hetnet_des.datasets.tables.time_column import TimeColumn, holds_clock_times
from hetnet_des.datasets.tables.times import EPOCH_FROM_S, TimeParser
from hetnet_des.scenario import units

_UP = re.compile(r"ul|up(link|loads?|loaded|stream)?|tx|sent|send|transmit(ted)?")
_DOWN = re.compile(r"dl|down(link|loads?|loaded|stream)?|rx|received?|recv")
_RATE = re.compile(r"(bit|data|b)rate|(through|good|t|th)put|thr|thp|thrp|thpt|bandwidth|bw")
_VAGUE_RATE = {"rate", "speed", "capacity"}  # of a link only if nothing else is named
_OTHER_WORDS = re.compile(r"avg|average|mean|link|data|net|network|in|of")
_STARTS = ("start", "starttime", "intervalstart", "tstart", "begin", "from")
_ENDS = ("end", "endtime", "intervalend", "tend", "stop", "to")
_LENGTHS = {"interval", "duration", "delta", "dt", "rtt", "ping", "latency", "delay", "jitter"}
_NOT_SECONDS_FROM = 10  # a usual step of this many may as well be milliseconds


class RateColumns:
    """Raises one `InputError` for all that is missing or unclear.

    `rate` holds bits a second or, if `is_amount`, bits. It is None in a list of packets' times.
    """

    def __init__(self, table: Table) -> None:
        self.table, file = table, table.file
        problems, parser = Problems(file, "an uplink"), TimeParser(file)
        time, rate = (0, None) if lists_packets(table) else _time_and_rate(table)
        roles = {"time": time}
        if rate is None and not table.headings and "time" not in file.units:
            file.units = file.units | {"time": "ms"}
        self.time = TimeColumn(table, time, parser, date=table.find("date"))
        if self.time.lacks_date_order:
            parser.find_date_order(self.time.all_cells())
            file.forget_lines()
        self.time.check(problems)
        if not problems:
            self._doubt_seconds(problems, is_packets=rate is None)
        self.end, self.rate, self.is_amount = None, None, False
        if rate is not None:
            roles["rate"] = rate
            self.rate = self._rate_column(rate)
            self.rate.check(problems)
            self._doubt_thousands(self.rate, problems)
            self.is_amount = self.rate.dimension is units.DATA
            if table.heading(time).name in _STARTS and (end := _named(table, _ENDS)) is not None:
                roles["end"], self.end = end, TimeColumn(table, end, parser)
                self.end.check(problems)
        problems.raise_all()
        self._direction = self._direction_column()
        if self._direction is not None:
            roles["direction"] = self._direction
        table.use(roles if self.time.date is None else roles | {"date": self.time.date})
        self.needed = 1 + max(roles.values())

    def upwards(self, batch: Batch) -> Batch:
        """Without the downlink's rows, where a column says which those are."""
        if self._direction is None:
            return batch
        return batch.only(_UP.fullmatch(c.strip().lower()) for c in batch.column(self._direction))

    def _direction_column(self) -> int | None:
        for at in range(self.table.width):
            words = {cell.lower() for cell in self.table.filled(at)}
            is_direction = all(_UP.fullmatch(word) or _DOWN.fullmatch(word) for word in words)
            if is_direction and "direction" in self.table.heading(at).words:
                self.table.file.warn(
                    f"only rows with the uplink as {self.table.label(at)} are read."
                )
                return at
        return None

    def _doubt_seconds(self, problems: Problems, *, is_packets: bool) -> None:
        table, index = self.table, self.time.index
        numbers = plain_numbers(table.filled(index))
        if table.unit("time", index) or np.isnan(numbers).any() or not np.any(numbers):
            return
        has_long_steps = len(numbers) > 1 and np.median(np.diff(numbers)) >= _NOT_SECONDS_FROM
        if numbers.max() < EPOCH_FROM_S and (is_packets or has_long_steps):
            setting = table.file.setting("units.time")
            problems.add(f"{table.label(index)} needs a unit. Set {setting} to s, ms or us.")

    def _doubt_thousands(self, column: NumberColumn, problems: Problems) -> None:
        """Nobody counts thousandths of a byte."""
        table = self.table
        pointed = [cell for cell in table.filled(column.index) if "." in cell]
        is_small = re.fullmatch(r"(?i)(b|bits?|bytes?)(ps|/s)?", column.unit)
        is_grouped = all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in pointed)
        if is_small and pointed and is_grouped and not table.file.decimal:
            problems.add(
                f"{table.label(column.index)}: the point in {pointed[0]} may mark thousands. "
                f"Set {table.file.setting('decimal')} to comma if so, or else to point."
            )

    def _rate_column(self, index: int) -> NumberColumn:
        table, file = self.table, self.table.file
        heading, names = table.heading(index), {heading.name for heading in table.headings}
        unit = _unit(table, index)
        is_named_as_rate = any(map(_RATE.fullmatch, heading.words)) or "rate" in heading.words
        is_amount = _fits(unit, units.DATA) and ("rate" in file.units or not is_named_as_rate)
        column = NumberColumn(table, index, "rate", units.DATA if is_amount else units.DATA_RATE)
        column.unit = table.unit("rate", index) or (unit if unit in heading.words else "")
        if not unit and heading.name == "ulbitrate" and {"operatorname", "networkmode"} & names:
            column.unit = "kbit/s"
            file.warn(
                "has G-NetTrack's columns, so the rate is read as kbit/s. If it was converted, set "
                f"{file.setting('units.rate')}. G-NetTrack logs the traffic that there was, which "
                "is what the uplink could carry only during an upload."
            )
        return column


def lists_packets(table: Table) -> bool:
    """Whether it is one column of times, as Mahimahi has it."""
    filled = [at for at in range(table.width) if table.filled(at)]
    is_time = not table.headings or (time_column(table) == 0 and not rate_columns(table))
    return filled == [0] and is_time and not np.isnan(plain_numbers(table.filled(0)[:1])).any()


def rate_columns(table: Table) -> list[int]:
    """Those that may hold a link's rate: the uplink's if any, else those of no direction."""
    found = [at for at in range(table.width) if _telling(table, at)]
    upward = [at for at in found if is_upward(table.heading(at))]
    found = upward or [at for at in found if not _is_downward(table.heading(at))] or found
    best = max((_telling(table, at) for at in found), default=0)
    return [at for at in found if _telling(table, at) == best]


def time_column(table: Table) -> int | None:
    if "time" in table.file.columns:
        return table.find("time")
    others = [at for at, heading in enumerate(table.headings) if _fits(heading.name, units.TIME)]
    others = table.suggested("time") or others or table.suggested("frame")
    others = [at for at in others if not _LENGTHS & set(table.heading(at).words)]
    clocks = (at for at in range(table.width) if holds_clock_times(table, at))
    only = others[0] if len(others) == 1 else None
    found = (_named(table, _STARTS), table.find("time"), next(clocks, None), only)
    return next((at for at in found if at is not None), None)


def is_upward(heading: Heading) -> bool:
    return any(map(_UP.fullmatch, heading.words)) or heading.name.startswith(("ulb", "ult", "upl"))


def _is_downward(heading: Heading) -> bool:
    return any(map(_DOWN.fullmatch, heading.words)) or heading.name.startswith(("dlb", "dlt"))


def _telling(table: Table, index: int) -> int:
    """2 for a rate, 1 for an amount of data, and 0 for any other column."""
    heading = table.heading(index)
    unit = heading.unit or cell_unit(table, index)
    if _fits(unit, units.DATA_RATE) or re.fullmatch(r"(?i)[kmg]b(ps|/s)", unit):
        return 2
    words = {w for w in heading.words if not (_UP.fullmatch(w) or _DOWN.fullmatch(w))}
    words = {word for word in words if not _OTHER_WORDS.fullmatch(word)}
    is_directed = is_upward(heading) or _is_downward(heading)
    is_vague = (
        words == {"rate"} or words == {"bit", "rate"} or (is_directed and words <= _VAGUE_RATE)
    )
    is_named = any(map(_RATE.search, words)) and (is_directed or any(map(_RATE.fullmatch, words)))
    if (is_named or is_vague) and not _fits(unit, units.FREQUENCY):
        return 2 if not _fits(unit, units.DATA) or words else 1
    return int(_fits(unit, units.DATA) or "bytes" in words)


def _time_and_rate(table: Table) -> tuple[int, int]:
    file = table.file
    time, rate = time_column(table), table.find("rate")
    filled = [at for at in range(table.width) if table.filled(at)]
    found = [at for at in rate_columns(table) if at != time] if rate is None else [rate]
    if len(filled) == 2:
        if time is None and not table.headings:
            time = next(at for at in filled if at not in found[:1])
        if not table.headings or "rate" in file.units:
            found = found or [at for at in filled if at != time]
    if time is None or len(found) != 1:
        missing = ["time"] * (time is None) + ["rate"] * (len(found) != 1)
        guess = f"It may be {' or '.join(map(table.label, found[:3]))}. " * (len(found) > 1)
        raise file.error(
            f"cannot tell which column holds the uplink's {' and '.join(missing)}. "
            f"{guess or table.contents() + ' '}Add what is not there, and name the rest with "
            f"{file.columns_setting(dict.fromkeys(missing, '...'))}."
        )
    label, heading = table.label(found[0]), table.heading(found[0])
    if rate is None and _is_downward(heading) and not is_upward(heading):
        raise file.error(
            f"{label} seems to be a downlink, and no column an uplink. To use it all the same, "
            f"set {table.setting('rate', found[0])}."
        )
    downward = [at for at in filled if _is_downward(table.heading(at)) and _telling(table, at)]
    if rate is None and downward:
        file.warn(f"{label} is read as the uplink, and {table.label(downward[0])} is not used.")
    mover = next((at for at, h in enumerate(table.headings) if h.names_a_mover), None)
    if mover is not None and len(set(table.filled(mover))) > 1:
        raise file.error(f"holds several of {table.label(mover)}. Give each a file of its own.")
    return time, found[0]


def _unit(table: Table, index: int) -> str:
    in_name = "bytes" * ("bytes" in table.heading(index).words)
    return table.unit("rate", index) or cell_unit(table, index) or in_name


def _named(table: Table, names: tuple[str, ...]) -> int | None:
    return next((at for at, heading in enumerate(table.headings) if heading.name in names), None)


def _fits(unit: str, dimension: units.Dimension) -> bool:
    with suppress(ValueError):
        return bool(units.factor(unit, dimension))
    return False
