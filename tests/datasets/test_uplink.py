"""Measured uplinks, against rates that are worked out by hand and packets that are counted."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from helpers.files import inspected, workbook, write

from hetnet_des.datasets.trace import Trace
from hetnet_des.datasets.uplink import read_uplink, uplink_files
from hetnet_des.support.errors import InputError

EDGES, RATES = [0, 0.5, 1, 1.5, 2], [8e6, 0, 0, 2.4e6]
IPERF = """Connecting to host 192.0.2.1, port 5201
[ ID] Interval           Transfer     Bitrate         Retr  Cwnd
[  5]   0.00-0.50   sec  3.00 MBytes  50.3 Mbits/sec    0   1.12 MBytes       (omitted)
[  5]   0.00-0.50   sec   488 KBytes  8.00 Mbits/sec    0   1.12 MBytes
[  5]   0.50-1.00   sec  0.00 Bytes  0.00 bits/sec    1   1.41 KBytes
[  5]   1.00-1.50   sec  0.00 Bytes  0.00 bits/sec    1   1.41 KBytes
[  5]   1.50-2.00   sec   146 KBytes  2400 Kbits/sec    0   1.12 MBytes
- - - - - - - - - - - - - - - - - - - - - - - - -
[ ID] Interval           Transfer     Bitrate         Retr
[  5]   0.00-2.00   sec   635 KBytes  2.60 Mbits/sec    2             sender
[  5]   0.00-2.04   sec   635 KBytes  2.55 Mbits/sec                  receiver
"""


def steps(path, **settings):
    uplink = read_uplink(path, **settings)
    return uplink.times_s.tolist(), uplink.rates_bps.tolist()


def iperf_lines(*streams):
    """For each interval, a line of each stream: its mark, and its share of the rate."""
    return "".join(
        f"{mark} {start:.2f}-{start + 0.5:.2f} sec {share * rate / 16:.0f} Bytes "
        f"{share * rate / 1e3:.0f} Kbits/sec\n"
        for start, rate in zip(EDGES, RATES, strict=False)
        for mark, share in streams
    )


def iperf_report(scale=1, **test):
    rows = [(0, 5e7, True), *zip(EDGES, RATES, [False] * 4, strict=False)]
    sums = [
        {"start": start, "end": start + 0.5, "bits_per_second": scale * rate, "omitted": omitted}
        for start, rate, omitted in rows
    ]
    return {"start": {"test_start": test}, "intervals": [{"sum": each} for each in sums]}


@pytest.mark.parametrize(
    "text",
    [
        "time,rate (Mbit/s)\n0,8\n0.5,0\n1,0\n1.5,2.4",
        "Drive 3\n\nt_ms;throughput_kbps\n500;8000\n1000;0\n1500;0\n2000;2400",
        "Zeit;Mbps\n0;8\n0,5;0\n1;0\n1,5;2,4",
        "sec\tULMBps\n0\t1\n0.5\t0\n1\t0\n1.5\t0.3",
        "time,bandwidth\ns,kB/s\n0,1000\n0.5,0\n1,0\n1.5,300",
        "time,speed\n0,8 Mbits/sec\n0.5,0 bits/sec\n1,0 bps\n1.5,2400 Kbps",
        "elapsed,bytes\n0,500000\n0.5,0\n1,0\n1.5,150000",
        "epoch,sent (kB)\n1700000000500,500\n1700000001000,0\n1700000001500,0\n1700000002000,150",
        "start,end,bytes,bits_per_second\n0,.5,1,8e6\n.5,1,0,0\n1,1.5,0,0\n1.5,2,1,2.4e6",
        "date,time,tx_Mbit/s\n"
        + "".join(f"2024-05-01,12:00:0{t},{r / 1e6}\n" for t, r in zip(EDGES, RATES, strict=False)),
        "time,direction,Mbps\n0,UL,8\n0,DL,90\n.5,UL,0\n.5,DL,9\n1,UL,0\n1.5,UL,2.4",
        "time,Mbps\n0,7\n0,9\n0.5,0\n1,0\n1,-\n1.5,2.4",
        IPERF,
        "\n".join(",".join(line.split()) for line in IPERF.splitlines()),
        IPERF.replace("sender", "").replace("receiver", ""),
        IPERF.replace("8.00 M", "9.00 M") + "Server output:\n" + iperf_lines(("[  5]", 1)),
        iperf_lines(("[  5]", 0.25), ("[  7]", 0.75), ("[SUM]", 1)),
        iperf_lines(("[  5]", 0.25), ("[  7]", 0.75)),
        iperf_lines(("12:00:00 [  5][TX-C]", 1), ("12:00:00 [  7][RX-C]", 9)),
        json.dumps(iperf_report()),
        json.dumps(iperf_report(2) | {"server_output_json": iperf_report()}),
        "\n".join(
            json.dumps({"event": event, "data": data})
            for event, data in [("start", {"test_start": {}})]
            + [("interval", each) for each in iperf_report()["intervals"]]
        ),
    ],
    ids=lambda text: text[:25],
)
def test_one_uplink_reads_the_same_in_every_form(table, text):
    uplink, _ = inspected(table(text))
    assert (uplink.times_s.tolist(), uplink.rates_bps.tolist()) == (EDGES, RATES)
    assert (uplink.duration_s, uplink.mean_bps, uplink.longest_gap_s) == (2, 2.6e6, 1)


def test_a_workbook_and_a_table_without_a_header_read_the_same(table, tmp_path):
    rows = [["time", "rate_bps"], *zip(EDGES, RATES, strict=False)]
    assert steps(workbook(tmp_path / "b.xlsx", Sheet=rows)) == (EDGES, RATES)
    path = table("9 0 8\n9 500 0\n9 1000 0\n9 1500 2.4")
    stated = {"columns": {"time": 2, "rate": 3}, "units": {"time": "ms", "rate": "Mbps"}}
    assert steps(path, **stated) == (EDGES, RATES)


@pytest.mark.parametrize("step_s", [0.001, 0.007, 0.01, 5])
def test_at_each_edge_the_bits_so_far_are_those_of_the_packets_so_far(table, step_s):
    times_ms = np.repeat(np.cumsum([0, 3, 7, 10, 1, 250, 9, 20, 703]), [2, 1, 3, 1, 1, 1, 4, 1, 2])
    uplink = read_uplink(table("\n".join(map(str, times_ms))), step_s=step_s)
    counted = [12_000 * np.sum(times_ms <= round(1e3 * edge)) for edge in uplink.times_s[1:]]
    assert np.cumsum(uplink.rates_bps * np.diff(uplink.times_s)) == pytest.approx(counted)
    assert (uplink.duration_s, uplink.longest_gap_s) == (1.003, 0.703)


@pytest.mark.parametrize("text", ["1\n", "Drive 3\n\n1,\n2,", "time (s)\n0.001\n0.002"])
def test_one_packet_a_millisecond_is_twelve_megabits_a_second(table, text):
    assert inspected(table(text))[0].mean_bps == pytest.approx(12e6)


def test_the_ends_of_a_looping_trace_make_one_gap(table):
    assert read_uplink(table("t,bps\n0,0\n1,5\n2,0\n3,5\n4,0\n5,0")).longest_gap_s == 3


def test_a_counter_gives_its_increases_and_a_log_of_packets_keeps_its_gap(table):
    counter = "time,tx_bytes\n" + "".join(f"{t},{9000 + 125 * t * t}\n" for t in range(12))
    assert steps(table(counter)) == ([*range(12)], [1e3 * (2 * t + 1) for t in range(11)])
    log = read_uplink(table("time,bytes\n0,100\n0.001,50\n0.002,70\n0.003,30\n2,250"))
    assert (log.duration_s, log.mean_bps, log.longest_gap_s) == (2, pytest.approx(2000), 1.997)


def test_a_drive_test_gives_its_uplink_in_kilobits_and_is_still_a_trace(table):
    rows = [f"2020.01.06_08.00.0{t},-8.39{t},51.88{t},B,9000,{100 * t}\n" for t in range(3)]
    path = table(
        "Timestamp,Longitude,Latitude,Operatorname,DL_bitrate,UL_bitrate\n" + "".join(rows)
    )
    uplink, said = inspected(path)
    assert uplink.rates_bps.tolist() == [0, 1e5, 2e5]
    assert "'UL_bitrate' is read as the uplink, and 'DL_bitrate' is not" in said
    assert "kbit/s" in "".join(uplink.notes)
    assert isinstance(inspected(path, "trace")[0], Trace)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Reverse mode, remote host is sending\n" + IPERF, "iperf3 -R"),
        (IPERF.replace("Connecting to", "Accepted"), "iperf3 -R"),
        (json.dumps(iperf_report(reverse=1)), "iperf3 -R"),
        (IPERF.replace("Retr  Cwnd", "Total Datagrams"), "not what arrived"),
        (IPERF.replace("0.00 bits/sec", "0.0", 1), ":6: starts after the interval before"),
        ("t,bps\n0,1\n1,2\n2,3\n90,4\n91,5", ":4: one rate is taken to last 88 s"),
        (IPERF.replace("sec   488", "Sec   488"), ":4: not a whole line"),
        ("t,bps\n0,1\n1,\n2,3", ":3: has no rate"),
    ],
    ids=lambda text: text[:12],
)
def test_what_may_not_be_the_uplinks_rate_is_said(table, text, doubt):
    assert doubt in "".join(read_uplink(table(text)).notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,UL_bitrate\n0,5\n1,6", r"'UL_bitrate' needs a unit. Set channel.trace.units.rate"),
        ("0 5.1\n1 6.2", "column 2 needs a unit"),
        ("time,throughput (Mb)\n0,5\n2,6", "the unit 'Mb' is not known"),
        ("time,rate (mb/s)\n0,5\n1,6", "'mb/s' is ambiguous"),
        ("time,bytes\n0,5\n100,6\n200,7", "'time' needs a unit"),
        ("time,Mbps\n0,5\n2,6\n1,7", ":4: time runs backwards, by 1 s"),
        ("5\n9\n7\n", ":3: time runs backwards"),
        (IPERF + IPERF, ":15: time runs backwards: another test"),
        (2 * json.dumps(iperf_report()), "holds 2 tests"),
        (json.dumps(iperf_report())[:-9], "not valid JSON"),
        ('{"intervals": [{"sum": 3}]}', "not a report of iperf3"),
        ('{"intervals": [], "error": "unable to connect"}', "unable to connect"),
        ("\n", "is empty"),
        ("time,Mbps\n", "no rows"),
        ("time,Mbps\n0,\n1,", "none of its rows has"),
        ("time;bytes\n0;12.000\n1;0", "12.000 may mark thousands"),
        ("time,Mbps\n0,5", "only one time"),
        ("time,Mbps\n0,0\n1,0", "zero throughout"),
        ("0\n0\n", "no length"),
        ("time,Mbps\n0,5\n1,-1\n2,5", ":3: 'Mbps' is negative"),
        ("interval_ms,bytes\n99,5\n100,6", "which column holds the uplink's time"),
        ("Mbps\n5\n6", "which column holds the uplink's time"),
        ("time,dl_Mbps\n0,5\n1,6", "'dl_Mbps' seems to be a downlink"),
        ("time,a_Mbps,b_Mbps\n0,5,1\n1,6,1", "It may be 'a_Mbps' or 'b_Mbps'"),
        ("time,ue,Mbps\n0,a,5\n0,b,6\n1,a,5", "several of 'ue'"),
        ("1\n99999999999\n", "past the limit of 10,000,000 steps"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_uplink_gets_its_cause(table, text, cause):
    with pytest.raises(InputError, match=cause):
        read_uplink(table(text))


def test_a_folder_gives_its_uplinks_in_order_whatever_their_format(tmp_path):
    b, a, _ = (write(tmp_path / name, "1") for name in ("b.csv", "a.up", "a.down"))
    with pytest.warns(UserWarning, match="left out 1 file"):
        assert uplink_files(tmp_path) == [a, b]
    assert uplink_files(tmp_path / "*.up") == uplink_files(a) == [a]
    for name in ("*.json", "c.up"):
        with pytest.raises(InputError, match="Check the path"):
            uplink_files(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "duration_s", "mean_bps", "gap_s"),
    [
        ("ATT-LTE-driving-2016.up", 120.002, 1.910e6, 4.061),
        ("Verizon-LTE-short.up", 140, 5.946e6, 1.718),
        ("B210_1_2_20ft_UL.csv", 120.41, 15.39e6, 0),
    ],
)
def test_public_uplinks_have_their_known_figures(name, duration_s, mean_bps, gap_s):
    path = Path(os.environ.get("HETNET_DES_DATA", "none"), "uplinks", name)
    if not path.exists():
        pytest.skip("HETNET_DES_DATA does not hold this file")
    uplink = read_uplink(path)
    assert (uplink.duration_s, uplink.longest_gap_s) == (duration_s, gap_s)
    assert uplink.mean_bps == pytest.approx(mean_bps, rel=4e-4)  # known to four digits
