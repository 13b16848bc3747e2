"""Traces are told from lists, and their nodes from each other, whatever the columns are called."""

import pytest
from helpers.files import data_file, inspected, placed, stretches, write

from hetnet_des.datasets.inspection import detect_kind
from hetnet_des.support.errors import InputError


def two_cars(header, time="{t}", first="a", second="b", rest=""):
    """300 m apart, and seen four times."""
    rows = (
        f"{name},{time.format(t=10 * step + 10)},{x + step},400{rest}"
        for step in range(4)
        for name, x in ((first, 200), (second, 500))
    )
    return "\n".join([header, *rows])


def path(x, start=10):
    return [[[start + 10 * step, x + step, 400] for step in range(4)]]


@pytest.mark.parametrize(
    ("header", "time", "start"),
    [
        ("TaxiNr,Uhr,x,y", "00:01:{t}", 70),
        ("car,elapsed_ms,x,y", "{t}000", 10),
        ("courier_id,fix,x,y", "16000000{t}", 1_600_000_010),
        ("vehicle,start_time,x,y", "{t}", 10),
        ("bus,Date,Heure,x,y", "1970-01-02,00:00:{t}", 86_410),
    ],
)
def test_a_time_under_another_name_still_makes_a_trace(table, header, time, start):
    trace, _ = inspected(table(two_cars(header, time)))
    found = {name: [part.tolist() for part in parts] for name, parts in trace.nodes.items()}
    assert found == {"a": path(200, start), "b": path(500, start)}


def test_a_trace_whose_first_instant_fills_the_sample_is_still_one(table):
    rows = (f"{car},10:00:0{t},{200 + car},{300 + t}" for t in range(2) for car in range(1200))
    assert detect_kind(data_file(table("\n".join(["car,seen,x,y", *rows])))) == "trace"


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,installed\nTel,200,300,2019-01-01 10:00\nTel,900,100,2020-01-01 11:00",
        "x,y,objectid,created\n200,300,1,2020-01-01 10:00:00\n900,100,2,2020-01-01 10:00:01",
        "id,azimuth,x,y\n1,0,200,300\n1,120,200,300\n2,0,900,100\n2,120,900,100",
        "x,y,samples\n200,300,3\n900,100,5\n500,500,9",
        "row,column,x,y\n0,0,200,200\n0,1,200,400\n1,0,400,200\n1,1,400,400",
    ],
)
def test_a_register_with_dates_or_sectors_stays_a_list(table, text):
    sites, warnings = inspected(table(text))
    assert (len(sites.names), warnings) == (text.count("\n"), "")


def test_a_time_of_none_makes_a_list(table):
    sites, warnings = inspected(table(two_cars("car,time,x,y")), columns={"time": "none"})
    assert (len(sites.names), warnings) == (8, "")


@pytest.mark.parametrize(
    "text", [two_cars("car,note,x,y", "n"), "k,x,y\n0,200,300\n0.5,201,300\n1,202,300"]
)
def test_a_list_that_may_be_a_trace_says_so(table, text):
    assert "read as a list" in inspected(table(text))[1]


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,users\n1,200,300,4\n1,900,300,6\n2,500,100,2\n2,100,700,9",
        "timestamp,x,y\n2019-01-01,200,300\n2021-05-01,900,100\n2017-05-01,500,500",
    ],
)
def test_places_that_share_an_id_or_lie_years_apart_are_a_list(table, text):
    sites, warnings = inspected(table(text))
    assert (len(sites.names), "read as a list" in warnings) == (text.count("\n"), True)


def test_an_unknown_time_and_an_unknown_id_are_named_together(table):
    file = table(two_cars("animal,tau,x,y"))
    assert "--columns time=tau,id=animal" in inspected(file)[1]
    with pytest.raises(InputError, match=r"(?s)time=tau.*id=animal"):
        stretches(file)
    found = stretches(file, columns={"time": "tau", "id": "animal"})
    assert found == {"a": path(200), "b": path(500)}


def test_a_trace_that_a_scenario_names_as_a_list_is_pointed_out(table):
    assert "mobility.file" in placed(users=table(two_cars("car,time,x,y"))).notes[0]


@pytest.mark.parametrize("heading", ["class", "fleet"])
def test_another_column_tells_apart_nodes_that_share_an_id_at_one_time(table, heading):
    found = stretches(table(two_cars(f"{heading},id,t,x,y", "1,{t}", "car", "walker")))
    assert found == {"1": path(200), "walker:1": path(500)}


def test_a_node_whose_class_changes_stays_one_node(table):
    trace, warnings = inspected(table("id,t,x,y,class\n1,0,200,300,car\n1,1,210,300,van"))
    assert (list(trace.nodes), "'class' changes" in warnings) == (["1"], True)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("vehicle_type", ("DEFAULT_VEHTYPE", "DEFAULT_PEDTYPE", "DEFAULT_CONTAINERTYPE")),
        (
            "vehicle_type;vehicle_lane;vehicle_edge",
            ("container_truck;A_0;", "adult;;A", "container20;;A"),
        ),
        ("vehicle_tag", ("vehicle", "person", "container")),
    ],
)
def test_sumos_csv_has_the_nodes_of_its_xml(table, header, cells):
    rows = [
        f"{t};0;{200 + 100 * at};{300 + t};{cell}" for t in (1, 2) for at, cell in enumerate(cells)
    ]
    empty_step = "0;;;;" + ";" * header.count(";")
    text = "\n".join([f"timestep_time;vehicle_id;vehicle_x;vehicle_y;{header}", empty_step, *rows])
    trace, warnings = inspected(table(text))
    assert {name: parts[0][0, 1] for name, parts in trace.nodes.items()} == {
        "0": 200,
        "person:0": 300,
    }
    assert warnings.endswith("t.csv: containers are not users, and are left out.")
    assert "\n" not in warnings


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            "rig,t,x,y\na,0,200,400\na,9,210,400\nb,20,600,400\nb,30,610,400",
            "'rig' tells nodes apart",
        ),
        (
            "fleet,id,t,x,y\nA,1,0,200,9\nB,1,5,600,9\nA,1,10,210,9\nB,1,15,610,9",
            "'fleet' changes",
        ),
        ("id,t,x,y\n8.6E+14,0,200,400\n8.6E+14,9,210,400", "spreadsheet has rounded"),
    ],
)
def test_ids_that_may_have_merged_are_pointed_out(table, text, warning):
    assert warning in inspected(table(text))[1]


def test_sumos_csv_without_tags_in_its_header_is_read_alike(table):
    rows = "0;0;200;300;car;A_0;;0\n0;0;500;300;adult;;A;0\n0;0;50;50;container20;;A;0"
    assert list(stretches(table(f"time;id;x;y;type;lane;edge;slope\n{rows}"))) == ["0", "person:0"]


def test_one_nodes_status_and_lane_are_not_taken_for_ids(table):
    rows = (f"{t},{200 + 9 * t},400,{t // 3 % 2},{t // 4}" for t in range(12))
    trace, warnings = inspected(table("\n".join(["t,x,y,occupied,lane_id", *rows])))
    assert (list(trace.nodes), warnings) == (["0"], "")


def test_files_of_one_name_in_different_folders_are_different_nodes(tmp_path):
    for day in ("mon", "tue"):
        write(tmp_path / day / "cars" / "1.csv", "t,x,y\n0,200,300")
    assert list(stretches(tmp_path)) == ["mon/cars/1", "tue/cars/1"]


@pytest.mark.parametrize("section", ["users", "mobility"])
def test_a_workload_in_the_wrong_section_is_called_one(table, section):
    with pytest.raises(InputError, match=r"looks like a workload.*workload.file"):
        placed(**{section: table("user,release,deadline,size,cycles\n0,1,5,1 MB,8e8")})


@pytest.mark.parametrize("exponent", ["", "e0", "E+00", "e+000"])
def test_a_first_column_that_may_be_seconds_is_asked_about_however_it_is_written(table, exponent):
    rows = "".join(f"{30 * n}.0{exponent}\t{200 + 9.5 * n}\t{-70.5 + n}\n" for n in range(4))
    with pytest.raises(InputError, match=r"holds the time. It may be column 1"):
        inspected(table(rows), columns={"x": 2, "y": 3})
