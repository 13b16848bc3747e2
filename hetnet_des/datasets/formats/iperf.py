"""iperf3's reports, as text or JSON: the rate from client to server in each interval.

Omitted intervals and totals are left out. Where a client's report has the server's within it,
that one is read, since a receiver counts what arrived and a sender what entered its buffer.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from hetnet_des.datasets import limits
from hetnet_des.datasets.data_file import DataFile
from hetnet_des.datasets.text.decoding import text_blocks, text_lines, whole_text
from hetnet_des.support.arrays import Floats
from hetnet_des.support.errors import InputError

_GAP = r'[\s,;|"]'  # people turn the spaces into separators
_NUMBER = r"(\d{1,20}(?:[.,]\d{1,9})?)"
_INTERVAL = re.compile(
    rf"\[{_GAP}*(\d+|SUM)\](?:\[(..-.)\])?{_GAP}*{_NUMBER}-{_GAP}*{_NUMBER}{_GAP}+sec{_GAP}+"
    rf"{_NUMBER}{_GAP}+([KMGT]?)Bytes{_GAP}+{_NUMBER}{_GAP}+([KMGT]?)(bits|Bytes)/sec(.*)"
)
_LIKE_INTERVAL = re.compile(r"\d[.,]\d\d?- *\d+[.,]\d.*(?i:bytes|bits)")
_IN_JSON = re.compile(r'"(?:test_start|connected|intervals)"\s*:\s*[{\[]')
_SERVER_PART = re.compile(rf"Server{_GAP}output")
_BITS = {prefix: 1000**power for power, prefix in enumerate(["", *"KMGT"])}
_BYTES = {prefix: 8 * 1024**power for power, prefix in enumerate(_BITS)}
_DOWNWARDS = ("RX-C", "TX-S")  # the roles of --bidir's second direction
_SEVERAL_TESTS = "Keep one test in a file. A folder of such files can be named."

_Row = tuple[int, float, float, float]


def is_iperf(start: str) -> bool:
    is_json = _IN_JSON.search(start) and '"geometry"' not in start
    return bool(is_json or ("/sec" in start and _INTERVAL.search(start)))


def read_iperf(file: DataFile) -> Floats:
    """(K, 4): each interval's line, start and end in seconds, and bits a second."""
    if file.columns or file.units:
        file.warn("iperf3 states its own columns and units, so those that are set are not used.")
    is_json = _IN_JSON.search(next(text_blocks(file)))
    rows = _from_json(file) if is_json else _from_text(file, enumerate(text_lines(file), 1))
    if not rows:
        raise file.error("holds no intervals of a test, or only totals. Run iperf3 with -i 1.")
    return np.array(rows, dtype=np.float64)


def _from_text(file: DataFile, lines: Iterator[tuple[int, str]]) -> list[_Row]:
    streams: dict[str, list[_Row]] = {}
    remarks: set[str] = set()
    was_omitted = False
    for line, text in lines:
        if not (match := _INTERVAL.search(text)):
            if _LIKE_INTERVAL.search(text[:200]):
                file.warn("not a whole line of iperf3's, and left out.", line)
            elif not streams:
                remarks.update(re.findall(r"[A-Z][a-z]+", text[:200]))
            elif _SERVER_PART.search(text) and (of_server := _from_text(file, lines)):
                return of_server
            continue
        stream, role, start, end, size, size_prefix, rate, prefix, unit, rest = match.groups()
        if "omitted" in rest:
            was_omitted = True
            continue
        if role in _DOWNWARDS or "sender" in rest or "receiver" in rest:
            continue
        start_s, end_s, rows = _number(start), _number(end), streams.setdefault(stream, [])
        rate_bps = _number(rate) * (_BITS if unit == "bits" else _BYTES)[prefix]
        if rate[0] == "0" and end_s > start_s:  # in a fixed unit, as in 0.01 Gbits/sec
            rate_bps = _number(size) * _BYTES[size_prefix] / (end_s - start_s)
        if rows and start_s == 0:
            if end_s >= rows[-1][2]:
                continue  # older versions do not mark their totals
            raise file.error(f"time runs backwards: another test starts. {_SEVERAL_TESTS}", line)
        # After omitted intervals, some versions misprint the start of the first.
        rows.append((line, 0 if was_omitted and not rows else start_s, end_s, rate_bps))
        if len(rows) > limits.MAX_POINTS:
            raise file.error(f"past the limit of {limits.MAX_POINTS:,} intervals. Split it.")
    if streams:
        is_udp = "Datagrams" in remarks
        is_sender = "Jitter" not in remarks if is_udp else bool({"Retr", "Cwnd"} & remarks)
        is_reversed = "Reverse" in remarks or ("Accepted" in remarks and is_sender)
        is_sender = is_sender or ("Connecting" in remarks and not is_reversed)
        if "Role" in remarks:
            is_sender, is_reversed = "Accepted" not in remarks, False
        _describe(file, is_sender=is_sender, is_reversed=is_reversed, is_udp=is_udp)
    return streams.get("SUM") or _added(file, list(streams.values()))


def _added(file: DataFile, streams: list[list[_Row]]) -> list[_Row]:
    """Parallel streams whose lines of sums were taken out."""
    if len({tuple(row[1:3] for row in rows) for rows in streams}) > 1:
        problem = f"its streams have different intervals, and no [SUM]. {_SEVERAL_TESTS}"
        raise file.error(problem, streams[1][0][0])
    together = zip(*streams, strict=True)
    return [(*first[:3], first[3] + sum(row[3] for row in rest)) for first, *rest in together]


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _from_json(file: DataFile) -> list[_Row]:
    try:
        report = _report(file)
        if "error" in report:
            file.warn(problem := f"iperf3 reported: {str(report['error'])[:200]}")
            if not report.get("intervals"):
                raise file.error(f"holds no intervals. {problem}")
        if rows := _from_text(file, enumerate(report.get("server_output_text", "").split("\n"))):
            return rows
        report = report.get("server_output_json") or report
        start = report.get("start", {})
        test, rows = start.get("test_start", {}), []
        file.row_noun = "interval"
        for number, interval in enumerate(report["intervals"], 1):
            if not (total := interval["sum"]).get("omitted"):
                start_s = float(total["start"]) if rows or number == 1 else 0
                rows.append((number, start_s, float(total["end"]), float(total["bits_per_second"])))
        is_reversed = bool(test.get("reverse"))
        is_sender = ("accepted_connection" in start) == is_reversed
        is_udp = test.get("protocol") == "UDP"
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
        raise file.error(
            "not a report of iperf3, whose intervals each have a sum with start, end and "
            "bits_per_second. Is it the right file?"
        ) from None
    _describe(file, is_sender=is_sender, is_reversed=is_reversed, is_udp=is_udp)
    return rows


def _report(file: DataFile) -> Any:
    """That of --json, or the same from the events of --json-stream."""
    text = whole_text(file, limits.MAX_JSON_CHARACTERS, "Save iperf3's text instead.")
    # Some versions write a key twice, such as `sum` for each direction. The first counts.
    decoder = json.JSONDecoder(object_pairs_hook=lambda pairs: dict(reversed(pairs)))
    parts, at = [], text.find("{")
    while at >= 0:
        try:
            part, end = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            problem = "not valid JSON. Was iperf3 stopped before it had written all?"
            raise file.error(problem, getattr(error, "lineno", None)) from None
        parts.append(part)
        at = text.find("{", end)
    if events := [part for part in parts if "event" in part]:
        intervals = [event["data"] for event in events if event["event"] == "interval"]
        return {event["event"]: event["data"] for event in events} | {"intervals": intervals}
    tests = [part for part in parts if part.get("intervals")] or parts[:1]
    if len(tests) > 1:
        raise file.error(f"holds {len(tests)} tests. {_SEVERAL_TESTS}")
    return tests[0]


def _describe(file: DataFile, *, is_sender: bool, is_reversed: bool, is_udp: bool) -> None:
    file.facts["iperf3"] = "what the sender wrote" if is_sender else "what the receiver got"
    if is_reversed:
        file.warn(
            "the server was sending (iperf3 -R), so this is an uplink only if the server ran on "
            "the device."
        )
    if is_sender and is_udp:
        file.warn(
            "a sender of UDP reports what it offered, not what arrived. Use the receiver's report, "
            "or run iperf3 with --get-server-output."
        )
