"""What each format of trace means."""

import pytest
from helpers.files import data_file, fcd, sites, stretches, trace, write

from hetnet_des.datasets.trace import read_trace
from hetnet_des.scenario.sources import Window
from hetnet_des.support.errors import InputError

GEO = '<!-- <configuration><fcd-output.geo value="true"/></configuration> -->'
START = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"


@pytest.fixture
def file(tmp_path):
    return lambda text: write(tmp_path / "trace", text)


def car(x, y=48.5, more=""):
    return f'<vehicle id="0" x="{x}" y="{y}" {more}/>'


def test_riders_share_their_vehicles_position_and_may_share_its_id(file):
    steps = {"00:01:05": '<vehicle id="0" x="5" y="600"><person id="0"/></vehicle>'}
    assert stretches(file(fcd(steps))) == {"0": [[[65, 5, 600]]], "person:0": [[[65, 5, 600]]]}


@pytest.mark.parametrize(
    ("comment", "step", "speed", "coordinates"),
    [
        (GEO, 1e-4, "", "degrees"),
        (GEO.replace("true", "false"), 1e-4, "", "metres"),
        ("", 1e-4, 'speed="8"', "degrees"),
        (GEO, 0.5, 'speed="0.5"', "metres"),  # a network without a projection
    ],
)
def test_the_comment_and_the_speeds_tell_degrees_from_metres(
    file, comment, step, speed, coordinates
):
    steps = {t: car(11.5 + t * step, more=speed) for t in range(3)}
    assert trace(file(fcd(steps, comment))).coordinates == coordinates


@pytest.mark.parametrize(
    ("root", "option", "coordinates"),
    [
        ("fcd-export", "fcd-output.geo", "degrees"),
        ("emission-export", "emission-output.geo", "degrees"),
        ("emission-export", "fcd-output.geo", "metres"),
    ],
)
def test_each_of_sumos_outputs_follows_its_own_option_in_the_metadata(
    file, root, option, coordinates
):
    options = (
        f'<metadata><sumoConfiguration><{option} value="true"/></sumoConfiguration></metadata>'
    )
    text = fcd({t: car(11.5 + t / 1e4) for t in range(3)}).replace(
        "t>\n<time", f"t>{options}<time", 1
    )
    assert trace(file(text.replace("fcd-export", root))).coordinates == coordinates


def test_a_hash_in_a_nodes_name_starts_no_comment(file):
    script = START.replace("(0)", "(a#1)") + START.replace("(0)", "(a#2)").replace("\n", " # (m)\n")
    script += '$ns_ at 0 "$node_(a#2) setdest 30 40 5"'
    assert stretches(file(script)) == {
        "a#1": [[[0, 0, 0], [10, 0, 0]]],
        "a#2": [[[0, 0, 0], [10, 30, 40]]],
    }


def test_fcd_without_either_asks_for_the_coordinates(file):
    with pytest.raises(InputError, match=r"degrees or metres.*coordinates"):
        trace(file(fcd({t: car(11.5 + t / 1e4) for t in range(3)})))


def test_a_vehicle_missing_from_time_steps_is_absent_unless_that_is_its_period(file):
    away = {t: "" if t in (4, 5) else car(200 + t) for t in range(10)}
    assert [len(part) for part in stretches(file(fcd(away)))["0"]] == [4, 4]
    every_third = {t: "" if t % 3 else car(200 + t) for t in range(10)}
    assert [len(part) for part in stretches(file(fcd(every_third)))["0"]] == [4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (fcd({0: car(200), 1: car("nan")}), "trace:4: .*numbers for x and y"),
        (fcd({0: car(200), "soon": car(200)}), "trace:4: the time 'soon'"),
        (fcd({0: car(200), 1: car(201)})[:-30], "trace:4: .*cut short"),
        (fcd({0: '<vehicle id="0" speed="3"/>'}), "has no x and y.*--fcd-output"),
        ("<net/>", "root element is <net>"),
        ('<gpx><trk><trkpt lat="1"/></trk></gpx>', "trace:1: lon"),
        (START + '$ns_ at 1 "$node_(0) setdest 5 5"', "trace:3: cannot read"),
        (START + '$ns_ at 1 "$node_(0) setdest 5 5 -1"', "trace:3: cannot read"),
        ("0 1 1 5 2 2 9 3 3\n0 1 1 5 2", "trace:2: its 5 numbers"),
        (b"PK\x03\x04", "damaged or cut short"),
        (" \n", "is empty"),
    ],
)
def test_a_broken_trace_is_refused_with_the_line_and_cause(file, text, message):
    with pytest.raises(InputError, match=message):
        trace(file(text))


def test_setdest_interrupts_a_leg_and_speed_zero_stops_in_place(file):
    script = (
        '$ns_ at 7 "$node_(0) setdest 999 999 0" ;# stop\n$god_ set-dist 0 1 2\n'
        '$ns_ at 1 "$node_(0) setdest 100 0 10"\n$ns_ at 5 "$node_(0) setdest 40 100 5"\n'
        '# $ns_ at 8 "$node_(0) setdest 1 1 1"\n$ns_ at 9 "$node_(0) setdest 43 14 5"\n'
    )
    path = [[0, 0, 0], [1, 0, 0], [5, 40, 0], [7, 40, 10], [9, 40, 10], [10, 43, 14]]
    assert stretches(file(script + START)) == {"0": [path]}


def test_a_scheduled_set_is_a_jump_and_a_still_node_stays_to_the_end(file):
    script = START + START.replace("(0)", "(1)") + '$ns_ at 4 "$node_(0) set X_ 30"\n'
    script += '$ns_ at 4 "$node_(0) set Y_ 40"\n$ns_ at 4 "$node_(0) setdest 0 0 10"'
    assert stretches(file(script)) == {
        "0": [[[0, 0, 0], [4, 0, 0]], [[4, 30, 40], [9, 0, 0]]],
        "1": [[[0, 0, 0], [9, 0, 0]]],
    }


def test_bonnmotions_width_is_the_one_at_which_times_rise(file):
    assert stretches(file("0 50 60 1 10 70 80 1 20 9 95 1"))["0"][0][1] == [10, 70, 80]
    assert stretches(file("0 50 60 10 70 80 20 9 9 30 5 5"))["0"][0][1] == [10, 70, 80]
    either = "0 1 2 3 4 5 6 7 8 9 10 11"
    with pytest.raises(InputError, match="bonnmotion-2d or bonnmotion-3d"):
        trace(file(either))
    assert stretches(file(f"#3D\n{either}"))["0"][0][1] == [4, 5, 6]


def test_gpx_counts_only_tracks_with_timed_points(file):
    point = '<trkpt lat="52" lon="-8"><time>1970-01-02T00:00:00Z</time></trkpt>'
    tracks = f'<trk><trkpt lat="1" lon="1"/></trk><trk><name>a</name>{point}</trk>' * 2
    text = f'<gpx><time>2020-01-01T00:00:00Z</time><wpt lat="5" lon="6"/>{tracks}</gpx>'
    assert stretches(file(text)) == {"a": [[[86_400, -8, 52]]], "a/1": [[[86_400, -8, 52]]]}
    assert sites(file(text)).positions.tolist() == [[6, 5]]


@pytest.mark.parametrize("y", [20, 500])
def test_sumos_metres_in_gpx_are_read_as_metres_with_a_warning(file, y):
    points = "".join(f'<trkpt lon="{9 * t}" lat="{y}"><time>{t}.0</time></trkpt>' for t in range(3))
    source = data_file(file(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>"))
    assert read_trace(source, Window()).coordinates == "metres"
    assert any("metres" in text for text in source.warnings)
