"""A measured uplink: the rate that one user got over time."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.formats.detection import TABLES, detect_format, member_files, open_table
from hetnet_des.datasets.formats.iperf import read_iperf
from hetnet_des.datasets.tables.rate_columns import RateColumns
from hetnet_des.datasets.tables.times import EPOCH_FROM_S
from hetnet_des.datasets.text.packing import bare_suffix
from hetnet_des.scenario.files import file_on_disk
from hetnet_des.support.arrays import Floats

STEP_S = 0.01

_SECTION = "channel.trace"
_PACKET_BITS = 8 * 1_500  # each line of Mahimahi's may deliver this much
_MOST_BPS = 1e13
_DECIMALS = 6  # times are kept to the microsecond, which a float holds even since 1970
_HOLE_STEPS = 10  # usual steps
_ROUNDING_S = 0.011  # iperf3 prints hundredths
_TELLING_RISES = 10
_NOT_UPLINKS = (".down", ".md", ".pdf", ".png", ".py", ".sh", ".yaml")

_Steps = tuple[Floats, Floats, float | None]  # as the first three fields of `Uplink`


@dataclass(frozen=True)
class Uplink:
    times_s: Floats
    """(K+1,): the edges of the steps, strictly rising from 0."""
    rates_bps: Floats
    """(K,): constant within each step, and 0 in a gap."""
    packet_gap_s: float | None = None
    """Of a packet trace, the longest time between packets, which the steps show only roughly."""
    notes: tuple[str, ...] = ()
    """The warnings of reading it. The caller issues them."""

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def mean_bps(self) -> float:
        return float(np.sum(self.rates_bps * np.diff(self.times_s))) / self.duration_s

    @property
    def longest_gap_s(self) -> float:
        """The longest time without a bit. The trace loops, so its two ends may make one gap."""
        if self.packet_gap_s is not None:
            return self.packet_gap_s
        busy = np.flatnonzero(self.rates_bps)
        return _longest_gap(self.times_s[busy], self.times_s[busy + 1], self.duration_s)


def uplink_files(path: str | Path) -> list[Path]:
    """The file, or those of a folder or a glob pattern, sorted. Raises `InputError`."""
    file = DataFile(Path(path), _SECTION)
    files = member_files(file, other_than=_NOT_UPLINKS)
    if not file_on_disk(files[0]).exists():
        raise file.error("there is no such file or folder. Check the path.")
    for text in file.warnings:
        warnings.warn(text, stacklevel=2)
    return files


def read_uplink(
    path: str | Path,
    *,
    step_s: float = STEP_S,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
) -> Uplink:
    """`columns` and `units` take `time` and `rate`. Raises `InputError`."""
    file = DataFile(Path(path), _SECTION, columns=dict(columns or {}), units=dict(units or {}))
    return uplink_of(file, step_s)


def uplink_of(file: DataFile, step_s: float = STEP_S) -> Uplink:
    """As `read_uplink`, with any of a file's settings. Packets are counted in steps of `step_s`."""
    format = detect_format(file)
    if format == "iperf3":
        times_s, rates_bps, gap_s = _from_intervals(file, *read_iperf(file).T)
    elif format in (*TABLES, "bonnmotion"):  # which rows of plain numbers may be taken for
        table = open_table(file, format if format in TABLES else "table")
        times_s, rates_bps, gap_s = _from_table(RateColumns(table), step_s)
    else:
        raise file.error(f"is no uplink trace, but has the format {format}. Is it the right file?")
    if not np.all((rates_bps >= 0) & (rates_bps <= _MOST_BPS)):
        setting = file.setting("units.rate")
        raise file.error(f"has a rate that is not from 0 to {_MOST_BPS:g} bit/s. Check {setting}.")
    if not rates_bps.any():
        raise file.error("its rate is zero throughout, so nothing could be sent. Use another.")
    if bare_suffix(file.path.name) == ".down":
        file.warn("by its name this is a downlink. Mahimahi's uplinks end in .up.")
    return Uplink(times_s, rates_bps, gap_s, tuple(file.warnings))


def _from_table(columns: RateColumns, step_s: float) -> _Steps:
    file = columns.table.file
    lines, times, ends, values = _rows(columns)
    _require_order(file, lines, times)
    if columns.rate is None:
        return _from_packets(file, times, step_s)
    if (is_empty := np.isnan(values)).all():
        raise file.error("none of its rows has an uplink's rate. Is it the right file?")
    if is_empty.any():
        text = "has no rate, so that of the row before goes on. For a gap, write 0."
        file.warn(text, int(lines[is_empty][0]), int(is_empty.sum()))
    if columns.end:
        rates = values / np.maximum(ends - times, 1e-9) if columns.is_amount else values
        return _from_intervals(file, *(a[~is_empty] for a in (lines, times, ends, rates)))
    lines, times, values = _merged(file, lines, times, values, are_added=columns.is_amount)
    if len(times) < 2:
        raise file.error("has only one time, so its length is unknown. Add a row for its end.")
    steps = np.diff(times)
    usual_s = float(np.median(steps))
    edges = np.append(times, times[-1] + usual_s)
    if columns.is_amount:
        if (sent := _increases(file, lines, values)) is not None:
            lines, edges, values = lines[1:], times, sent
        elif times[0] != 0:  # which could not be the end of an interval
            edges = np.append(times[0] - usual_s, times)
        file.facts["rate"] = "from the data " + (
            "until the next row" if edges[-1] > times[-1] else "since the row before"
        )
        if usual_s < step_s and steps.max() > 2 * usual_s:  # a row is a packet
            return _counted(file, times[-len(values) :] - edges[0], np.nan_to_num(values), step_s)
        values = values / np.diff(edges)
    if (is_hole := np.diff(edges) > _HOLE_STEPS * usual_s).any():
        file.warn(
            f"one rate is taken to last {np.diff(edges)[is_hole][0]:.6g} s, where rows are mostly "
            f"{usual_s:.6g} s apart. If the link was down or not measured, mend the rows.",
            int(lines[is_hole][0]),
            int(is_hole.sum()),
        )
    has_rate = ~np.isnan(values)
    return _from_zero(edges[np.append(has_rate, True)]), values[has_rate], None


def _rows(columns: RateColumns) -> Floats:
    """(4, rows): line, time, end and the rate's column. What the table lacks is NaN."""
    table, parts, count = columns.table, [np.empty((4, 0))], 0
    for batch in map(columns.upwards, table.batches(columns.needed)):
        if (count := count + len(batch.rows)) > limits.MAX_POINTS:
            raise table.file.error(f"past the limit of {limits.MAX_POINTS:,} rows. Split it.")
        parts.append(part := np.full((4, len(batch.rows)), np.nan))
        part[0] = batch.lines
        for at, column in ((1, columns.time), (2, columns.end)):
            if column and batch.rows:
                part[at] = column.read(batch)
                column.require(batch, part[at])
        if columns.rate and batch.rows:
            part[3] = columns.rate.read(batch)
            table.refuse(batch, part[3] < 0, "rate", columns.rate.index, "is negative.")
    return np.concatenate(parts, axis=1)


def _require_order(file: DataFile, lines: Floats, times: Floats, slack_s: float = 0) -> None:
    for at in np.flatnonzero(np.diff(times) < -slack_s)[:1]:
        raise file.error(
            f"time runs backwards, by {times[at] - times[at + 1]:.6g} s. Put the rows in order of "
            "time, and keep one measurement in a file.",
            int(lines[at + 1]),
        )


def _merged(
    file: DataFile, lines: Floats, times: Floats, values: Floats, *, are_added: bool
) -> tuple[Floats, Floats, Floats]:
    """One row for each time."""
    is_new = np.append(True, np.diff(_from_zero(times)) > 0)
    if is_new.all():
        return lines, times, values
    text = f"has the time of the row before, so they are {'added' if are_added else 'averaged'}."
    file.warn(text, int(lines[~is_new][0]), int((~is_new).sum()))
    first = np.flatnonzero(is_new)
    sums, counts = (np.add.reduceat(a, first) for a in (np.nan_to_num(values), ~np.isnan(values)))
    counts = np.where(counts, 1 if are_added else counts, np.nan)
    return lines[first], times[first], sums / counts


def _increases(file: DataFile, lines: Floats, bits: Floats) -> Floats | None:
    """Of a running total, as an interface's counter is. None for any other column."""
    changes = np.diff(bits)
    rises, falls = np.sum(changes > 0), np.sum(changes < 0)
    if rises < _TELLING_RISES * (1 + falls):
        return None
    for at in np.flatnonzero(~(changes >= 0))[:1]:
        problem = "the data seems to be a running total, but here it falls or is missing."
        raise file.row_error(problem, int(lines[at + 1]))
    file.warn("the data never falls from row to row, so it is read as a running total.")
    return changes


def _from_intervals(
    file: DataFile, lines: Floats, starts: Floats, ends: Floats, rates: Floats
) -> _Steps:
    bounds = np.column_stack([starts, ends]).ravel()
    if not np.all(np.abs(bounds) < limits.MAX_TIME_S):
        raise file.error("has a time that is not finite, or too large. Mend it.")
    slack_s = min(_ROUNDING_S, abs(float(np.median(ends - starts))) / 2)
    _require_order(file, np.repeat(lines, 2), bounds, slack_s)
    if (is_late := starts[1:] - ends[:-1] > slack_s).any():
        text = "starts after the interval before has ended, whose rate is taken to go on."
        file.warn(text, int(lines[1:][is_late][0]), int(is_late.sum()))
    edges = np.maximum.accumulate(_from_zero(np.append(starts, ends[-1])))
    if not (has_length := np.diff(edges) > 0).any():
        raise file.error("its intervals have no length. Is it the right file?")
    return edges[np.append(has_length, True)], rates[has_length], None


def _from_packets(file: DataFile, times: Floats, step_s: float) -> _Steps:
    """As in Mahimahi, the trace starts at 0 and starts again at its last packet."""
    if not 0 <= times[0] < EPOCH_FROM_S:
        times = times - times[0]
    if not round(times[-1], _DECIMALS) > 0:
        raise file.error("all its packets are at time 0, so it has no length. Add later ones.")
    if np.any(np.round(times * 1e3, 3) % 1):
        file.warn("read as the times of packets of 1,500 bytes. If they are rates, add times.")
    file.facts["packets"] = f"{len(times):,} of 1,500 bytes, as in Mahimahi"
    return _counted(file, times, np.full(len(times), _PACKET_BITS), step_s)


def _counted(file: DataFile, times: Floats, bits: Floats, step_s: float) -> _Steps:
    """A step has the packets after its start and up to its end. The last takes the remainder."""
    times = np.round(times, _DECIMALS)
    if not times[-1] < step_s * limits.MAX_POINTS:
        raise file.error(
            f"its {times[-1]:g} s are past the limit of {limits.MAX_POINTS:,} steps of {step_s:g} "
            f"s. Check {file.setting('units.time')}, or raise {_SECTION}.step."
        )
    count = max(1, int(round(times[-1] / step_s, _DECIMALS)))
    edges = np.append(np.round(np.arange(count) * step_s, 12), times[-1])
    totals = np.bincount(np.searchsorted(edges[1:], times), bits, count)
    sent = times[bits > 0]
    return edges, totals / np.diff(edges), _longest_gap(sent, sent, times[-1])


def _longest_gap(starts: Floats, ends: Floats, duration_s: float) -> float:
    """Between these stretches of sending, also from the last round to the first."""
    gaps = np.append(starts[1:], starts[:1] + duration_s) - ends
    return round(float(gaps.max() if len(gaps) else duration_s), _DECIMALS)


def _from_zero(times: Floats) -> Floats:
    return np.asarray(np.round(times - times[0], _DECIMALS))
