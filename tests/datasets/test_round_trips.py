"""Whatever is written in a format is read back as it was."""

from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise
from math import dist
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pytest
from helpers.files import data_file, fcd, sites, stretches, trace, write
from hypothesis import given
from hypothesis import strategies as st

from hetnet_des.datasets.job_table import read_job_table

EPOCH = 1_400_000_000
ANY_SPEED = {"max_speed": "1e9 m/s", "max_gap": "1e6 s"}
NAMES = st.text("abcXYZ019é_-&<", min_size=1, max_size=6).map("n".__add__)
SAVINGS = st.tuples(
    st.sampled_from(["data", "data.gz"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)


def paths(x, y):
    """Lists of [time, x, y] with whole seconds that rise."""
    points = st.dictionaries(st.integers(0, 500), st.tuples(x, y), min_size=2, max_size=6)
    return points.map(lambda found: [[float(t), *found[t]] for t in sorted(found)])


METRES = st.integers(200_000, 2_000_000).map(lambda mm: mm / 1000)
LONGITUDE = st.integers(116_000_001, 116_499_999).map(lambda micro: micro / 1e6)
LATITUDE = st.integers(39_500_001, 39_999_999).map(lambda micro: micro / 1e6)
IN_METRES = st.dictionaries(NAMES, paths(METRES, METRES), min_size=1, max_size=4)
IN_DEGREES = st.dictionaries(NAMES, paths(LONGITUDE, LATITUDE), min_size=1, max_size=4)


@pytest.fixture
def save(tmp_path):
    def saved(text, saving):
        name, encoding, end = saving
        return write(tmp_path / name, text.replace("\n", end), encoding)

    return saved


def whole(nodes, shift=0):
    return {name: [[[t + shift, x, y] for t, x, y in path]] for name, path in nodes.items()}


def clock(seconds, hours=0):
    return datetime.fromtimestamp(EPOCH + seconds, timezone(timedelta(hours=hours)))


@given(IN_METRES, SAVINGS, st.sampled_from(["vehicle", "person"]))
def test_fcd(save, nodes, saving, tag):
    steps = {}
    for t, name, x, y in sorted((t, n, x, y) for n, path in nodes.items() for t, x, y in path):
        steps[t] = steps.get(t, "") + f'<{tag} id={quoteattr(name)} x="{x}" y="{y}"/>\n'
    assert stretches(save(fcd(steps), saving), **ANY_SPEED) == whole(nodes)


@given(IN_DEGREES, SAVINGS, st.sampled_from(["1/0", "1/1"]), st.integers(-11, 12))
def test_gpx(save, nodes, saving, version, hours):
    text = f'<gpx xmlns="http://www.topografix.com/GPX/{version}">\n'
    for name, path in nodes.items():
        text += f"<trk><name>{escape(name)}</name><trkseg>\n"
        for t, x, y in path:
            time = clock(t, hours).isoformat()
            text += f'<trkpt lat="{y}" lon="{x}"><name>a</name><time>{time}</time></trkpt>\n'
        text += "</trkseg></trk>\n"
    assert stretches(save(text + "</gpx>", saving), **ANY_SPEED) == whole(nodes, EPOCH)


@given(paths(LONGITUDE, LATITUDE), SAVINGS)
def test_geolife(save, path, saving):
    text = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n"
    text += "0,2,255,My Track,0,0,2,8421376\n0\n"
    text += "".join(f"{y},{x},0,492,41772.7,{clock(t):%Y-%m-%d,%H:%M:%S}\n" for t, x, y in path)
    assert stretches(save(text, saving), **ANY_SPEED) == whole({"0": path}, EPOCH)


@given(
    IN_DEGREES,
    SAVINGS,
    st.sampled_from([",", ";", "\t", " ", "|"]),
    st.permutations(range(4)),
    st.sampled_from(["%s", "%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"]),
    st.randoms(use_true_random=False),
)
def test_trace_table(save, nodes, saving, separator, order, pattern, random):
    def number(value):
        return str(value).replace(".", "," if separator == ";" else ".")

    def time(t):
        return str(int(EPOCH + t)) if pattern == "%s" else clock(t).strftime(pattern)

    rows = [[n, time(t), number(x), number(y)] for n, path in nodes.items() for t, x, y in path]
    random.shuffle(rows)
    rows.insert(0, ["Taxi_ID", "Timestamp", "LON", "Lat"])
    text = "\n".join(separator.join(row[at] for at in order) for row in rows)
    assert clock(0).astimezone(UTC).day > 12  # so the dates show their order
    assert stretches(save(text, saving), **ANY_SPEED) == whole(nodes, EPOCH)


@given(IN_METRES, SAVINGS, st.sampled_from([2, 3]))
def test_bonnmotion(save, nodes, saving, dimensions):
    height = " 1.5" if dimensions == 3 else ""
    lines = [" ".join(f"{t} {x} {y}{height}" for t, x, y in path) for path in nodes.values()]
    found = trace(save("\n".join(lines), saving), format=f"bonnmotion-{dimensions}d")
    assert len(found.nodes) == len(nodes)
    for number, path in enumerate(nodes.values()):
        assert [found.position(str(number), t).tolist() for t, *_ in path] == [p[1:] for p in path]


@given(IN_METRES, SAVINGS, st.randoms(use_true_random=False))
def test_ns2(save, nodes, saving, random):
    lines = []
    for number, path in enumerate(nodes.values()):
        lines += [
            f"$node_({number}) set {axis}_ {at}" for axis, at in zip("XY", path[0][1:], strict=True)
        ]
        for (t, *here), (later, x, y) in pairwise(path):
            speed = dist(here, (x, y)) / (later - t)
            lines.append(f'$ns_ at {t} "$node_({number}) setdest {x} {y} {speed}"')
    random.shuffle(lines)
    found = trace(save("\n".join(lines), saving))
    for number, path in enumerate(nodes.values()):
        for t, x, y in path:
            # Arrival times are rounded, and the trace ends at the last arrival.
            at = found.position(str(number), min(t, found.bounds[1, 0]))
            np.testing.assert_allclose(at, [x, y], atol=1e-6)


@given(
    st.lists(st.tuples(NAMES, LONGITUDE, LATITUDE, st.integers(1, 400)), min_size=1, max_size=8),
    SAVINGS,
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from([("Bandwidth (MHz)", ""), ("bandwidth_mhz", ""), ("BW", " MHz")]),
)
def test_list_of_positions(save, rows, saving, separator, column):
    lines = [["Sites in 2024"], [], ["", "Name", " Latitude", "Longitude ", column[0]]]
    lines += [[at, n, y, x, f"{mhz / 4}{column[1]}"] for at, (n, x, y, mhz) in enumerate(rows)]
    text = "\n".join(separator.join(map(str, line)) for line in lines)
    found = sites(save(text.replace(".", ",") if separator == ";" else text, saving))
    assert list(found.names) == [row[0] for row in rows]
    assert found.positions.tolist() == [[x, y] for _, x, y, _ in rows]
    assert found.bandwidth_hz.tolist() == [row[3] * 250_000 for row in rows]


TASKS = st.lists(st.tuples(st.integers(1, 900), st.integers(1, 200)), min_size=1, max_size=3)


@given(
    st.dictionaries(st.integers(0, 999), st.tuples(NAMES, TASKS), min_size=1, max_size=6),
    SAVINGS,
    st.booleans(),
)
def test_workload(save, jobs, saving, is_wide):
    if is_wide:
        text = "user,release (ms),deadline" + "".join(f",size_{n}_KB,cycles {n}" for n in (1, 2, 3))
    else:
        text = "user,release (ms),deadline,size_KB,cycles"
    for release, (user, tasks) in jobs.items():
        cells = [f",{size},{size * 8000 * work}" for size, work in tasks]
        for row in ["".join(cells)] if is_wide else cells:
            text += f"\n{user},{release},2.5 s{row}"
    found = read_job_table(data_file(save(text, saving)))
    assert [(j.release_s, j.user, j.deadline_s, j.bits, j.cycles_per_bit) for j in found] == [
        (t / 1000, user, 2.5, [size * 8000 for size, _ in tasks], [work for _, work in tasks])
        for t, (user, tasks) in sorted(jobs.items())
    ]
