"""Tables as people have them: read right, or refused with the cause."""

import numpy as np
import pytest
from helpers.files import data_file, placed, sites, stretches, trace, write

from hetnet_des.datasets.inspection import detect_kind
from hetnet_des.support.errors import InputError

SHANGHAI = [[121.47, 31.23], [121.48, 31.24]]
NOON = 1_202_904_000  # 2008-02-13 12:00:00 UTC


@pytest.mark.parametrize(
    "text",
    [
        "lat,lng\n31.23,121.47\n\n,\n31.24,121.48",
        "sep=;\nLatitude;Longitude\n31,23;121,47\n31,24;121,48",
        'lat,lon\n"31,23","121,47"\n"31,24","121,48"',
        "# exported 2024\n# lon lat\n121.47   31.23\n# a remark\n121.48\t31.24",
        "Latitude and longitude\nlat,lon\n31.23,121.47\nlat,lon\n31.24,121.48",
        "lat,lon\ndeg,deg\n31.23,121.47\n31.24,121.48",
        "lat,lon\n31.23°N,121.47 E\n31°14'24\"N,E121.48",
        "id,geometry\na,POINT (121.47 31.23)\nb,POINT (121.48 31.24)",
        'id,location\na,"(31.23, 121.47)"\nb,"(31.24, 121.48)"',
        "month,date,start time,end time,location(latitude/lontitude),user id\n"
        "201406,1,2014/6/1 10:22,2014/6/1 11:09,31.23/121.47,ed\n"
        "201406,1,2014/6/1 10:22,2014/6/1 11:09,,ed\n"
        "201406,1,2014/6/1 7:00,2014/6/1 8:49,31.24/121.48,f8",
        "0,31.23,121.47\n1,31.24,121.48",
        "code,at\na,\"{'lat': 31.23, 'lng': 121.47}\"\nb,\"{'lng': 121.48, 'lat': 31.24}\"",
        "code;at\na;{coordinates: [121.47, 31.23]}\nb;{coordinates: [121.48, 31.24]}",
        ",0,1\n0,31.23,121.47\n1,31.24,121.48",
        "Sites,,\nA,31.23,121.47\nB,31.24,121.48",
        "LTE,460,0,6,1,,121.47,31.23,9,7,1,1282569574,1300175362,0\n"
        "GSM,460,0,6,2,,121.48,31.24,9,7,1,1282569574,1300175362,0",
        'name,lat,lon\n"two\nlines",31.23,121.47\n#2,31.24,121.48,,',
        "id,updated,timestamp,lat,lon\n1,x,1282569574,31.23,121.47\n2,x,1282569575,31.24,121.48",
    ],
)
def test_a_list_is_read_however_it_is_laid_out(table, text):
    found = sites(table(text))
    assert (found.coordinates, detect_kind(data_file(table(text)))) == ("degrees", "points")
    np.testing.assert_allclose(found.positions, SHANGHAI, rtol=1e-15)


def test_a_chinese_header_is_read_in_its_code_page(table):
    found = sites(table("name,纬度,经度\n人民广场,31.23,121.47\n外滩,31.24,121.48", "gbk"))
    assert (found.positions.tolist(), found.names[1]) == (SHANGHAI, "外滩")


def test_a_stray_byte_leaves_the_other_names_whole(table):
    assert (
        list(sites(table("name,x,y\nSüd,1,200\n".encode() + b"S\xfcd,2,300")).names) == ["Süd"] * 2
    )


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("x,y\n1500,250.5\n20,3000", {}),
        ("x (km),y_km\n1.5,0.2505\n0.02,3", {}),
        ("x,y\n1.5 km,250.5m\n20 m,3km", {}),
        ("x;y\n1.500;250,5\n20;3.000", {}),
        ('x,y\n"1,500",250.5\n20,"3,000"', {}),
        ("x;y\n1 500;250,5\n20;3 000", {}),
        ("2\n1500 250.5\n20 3000", {}),
        ("1 1500 250.5\n2 20 3000", {}),
        (
            "a,b\n0.2505,1.5\n3,0.02",
            {"columns": {"x": "b", "y": 1}, "units": {"x": "km", "y": "km"}},
        ),
    ],
)
def test_metres_are_read_with_their_units_and_separators(table, text, settings):
    found = sites(table(text), **settings)
    assert (found.coordinates, found.positions.tolist()) == ("metres", [[1500, 250.5], [20, 3000]])


@pytest.mark.parametrize(
    ("text", "key", "settings"),
    [
        ("x,y\n11.07,48.83\n11.09,48.84", "coordinates", {"coordinates": "degrees"}),
        ("48.83,11.07\n48.84,11.09", "columns", {"columns": {"latitude": 1, "longitude": 2}}),
        ("at\tn\n48.83/11.07\t1\n48.84/11.09\t2", "lat_lon", {"columns": {"lat_lon": "at"}}),
        (
            "N,E\n48.83,11.07\n48.84,11.09",
            "columns",
            {"columns": {"latitude": "n", "longitude": "e"}},
        ),
    ],
)
def test_an_ambiguous_list_names_the_setting_that_settles_it(table, text, key, settings):
    with pytest.raises(InputError, match=key):
        sites(table(text))
    assert sites(table(text), **settings).positions.tolist() == [[11.07, 48.83], [11.09, 48.84]]


def test_a_comma_that_may_mark_thousands_needs_the_setting(table):
    path = table("x\ty\n1,500\t2,250\n3,000\t700")
    with pytest.raises(InputError, match=r"t.csv:2: .*1.500 or 1500.*decimal"):
        sites(path)
    assert sites(path, decimal="point").positions[0].tolist() == [1500, 2250]
    assert sites(path, decimal="comma").positions[0].tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("c,oops,121.4", "'lat': 'oops'"),
        ("c", "1 cell "),
        ("c,31,2,121,4", "5 cells"),
        ("c,,121.4", "'lat' is empty"),
        ("c,inf,121.4", "'inf'"),
        ("c,3_1,121.4", "'3_1'"),
        ("c,121.4,31.2", "not on Earth"),
        ('"c,31.2,121.4\nd,31.2,121.4', "quote"),
    ],
)
def test_a_broken_row_is_reported_with_its_line(table, row, cause):
    with pytest.raises(InputError, match=f"t.csv:5: .*{cause}"):
        sites(table(f"id,lat,lon\na,31.23,121.47\n\nb,31.24,121.48\n{row}\ne,31.2,121.4\n"))


def test_swapped_headings_are_refused(table):
    with pytest.raises(InputError, match="swapped"):
        sites(table("lon,lat\n31.23,121.47\n31.24,121.48"))


def test_merged_cells_keep_the_first_name_and_the_largest_resources(table):
    text = "id,x,y,bandwidth,cpu_GHz\nb,900,5,5MHz,\na,1,2,,3\nc,900,5,20 MHz,\nd,1,2,,4"
    found = sites(table(text)).merged()
    assert list(found.names) == ["b", "a"]
    np.testing.assert_equal([found.bandwidth_hz, found.cpu_hz], [[20e6, np.nan], [np.nan, 4e9]])


@pytest.mark.parametrize(
    ("text", "name", "x", "y"),
    [
        (
            "7,2008-02-13 12:00:00,116.51,39.92\n7,2008-02-13 12:01:00,116.52,39.93",
            "7",
            116.51,
            39.92,
        ),
        (
            "7;2008-02-13 13:00:00.000000+01;POINT(41.88 12.48)\n"
            "7;2008-02-13 13:01:00+01;POINT(41.89 12.49)",
            *("7", 12.48, 41.88),
        ),
        (f"37.76 -122.38 0 {NOON + 60}\n37.75 -122.39 1 {NOON}", "0", -122.39, 37.75),
        (
            "7 2008-02-13 12:00:00 116.51 39.92\n7 2008-02-13 12:01:00 116.52 39.93",
            "7",
            116.51,
            39.92,
        ),
        (
            "id date time lon lat\n"
            "7 2008-02-13 12:00:00 6.51 9.92\n7 2008-02-13 12:01:00 6.52 9.93",
            *("7", 6.51, 9.92),
        ),
        (
            f"id,taxi_id,t,lat,lon\n1,7,{NOON}000,9.92,6.51\n2,7,{NOON + 60}000,9.93,6.52",
            *("7", 6.51, 9.92),
        ),
    ],
)
def test_the_taxi_layouts_are_recognized(table, text, name, x, y):
    assert detect_kind(data_file(table(text))) == "trace"
    [[first, second]] = stretches(table(text))[name]
    assert first == [NOON, x, y]
    assert second == pytest.approx([NOON + 60, x + 0.01, y + 0.01], abs=1e-9)


@pytest.mark.parametrize(
    ("heading", "cell", "settings"),
    [
        *(
            ("time", cell, {})
            for cell in (
                "2008-02-13T12:00:00Z",
                "2008-02-13 07:00:00-05:00",
                "2008/2/13 12:00",
                "13.02.2008 13:00:00 CET",
                "2/13/08 12:00 PM",
                "13-Feb-2008 20:00:00 +0800",
                "Wed Feb 13 12:00:00 UTC 2008",
                "20080213120000",
                "2008.02.13_12.00.00",
                "2008-02-13T12-00-00Z",
                "2008:02:13 12:00:00",
                "13/Feb/2008:13:00:00 +0100",
                "13FEB2008:12:00:00:000",
                "Wednesday 13th February 2008 at 12:00pm",
                "12:00:00 13/02/2008",
                "2008年2月13日 12时00分00秒",
                "2008-02-13 20:00:00 UTC+8",
                f"{NOON}000000",
            )
        ),
        ("time (UTC+8)", "2008-02-13 20:00:00", {}),
        ("time_utc", str(NOON), {}),
        ("time_ms", f"{NOON}000", {}),
        ("time", "2008-02-13 20:00:00", {"time_zone": "Asia/Shanghai"}),
        ("date", "39491.5", {"units": {"time": "spreadsheet-days"}}),
    ],
)
def test_every_spelling_of_a_time_gives_the_same_instant(table, heading, cell, settings):
    assert trace(table(f"{heading},x,y\n{cell},500,600"), **settings).bounds[0, 0] == NOON


@pytest.mark.parametrize(
    "cell", ["Feb 2008 12:00", "13 Feb 12:00", "2008-13-02 12:00", "30 Feb 2008 12:00"]
)
def test_a_date_is_neither_completed_nor_rearranged(table, cell):
    with pytest.raises(InputError, match="is not a time"):
        trace(table(f"time,x,y\n{cell},500,600"))


@pytest.mark.parametrize(
    ("cell", "seconds"), [("1:00:30 PM", 46_830), ("12:05 am", 300), ("1 day, 2:00:00", 93_600)]
)
def test_a_time_without_a_date_counts_from_midnight(table, cell, seconds):
    assert trace(table(f"time;x;y\n{cell};500;600")).bounds[0, 0] == seconds


def test_a_year_of_two_digits_does_not_depend_on_today(table):
    assert trace(table("time,x,y\n31 Dec 69 23:59,500,600")).bounds[0, 0] == -60


def test_the_date_order_is_taken_from_anywhere_in_the_file_or_asked_for(table):
    text = "time,x,y\n" + "01/02/2008 12:00,500,600\n" * 1500
    with pytest.raises(InputError, match=r"t.csv:2: .*date_order"):
        trace(table(text))
    first_of_february = NOON - 12 * 86_400
    assert trace(table(text), date_order="day-first").bounds[0, 0] == first_of_february
    assert trace(table(text + "13/02/2008 12:00,500,600")).bounds[0, 0] == first_of_february
    with pytest.raises(InputError, match=r"t.csv:1503: .*not a day-first date"):
        trace(table(text + "13/02/2008 12:00,500,600\n02/14/2008 12:00,500,600"))


def test_an_id_column_that_was_not_recognized_is_asked_for(table):
    path = table("wagen,t,x,y\n" + "".join(f"a,{t},0,{t}\nb,{t},500,{t}\n" for t in range(9)))
    with pytest.raises(InputError, match="--columns id=wagen"):
        trace(path)
    assert list(trace(path, columns={"id": "wagen"}).nodes) == ["a", "b"]


def test_a_folder_or_pattern_has_a_node_for_each_file(tmp_path):
    write(tmp_path / "new_ab.txt", f"37.75 -122.39 0 {NOON}\n37.751 -122.39 0 {NOON + 9}")
    write(tmp_path / "new_cd.txt.gz", f"37 -122 0 {NOON}")
    write(tmp_path / "new_ef.txt", "")
    write(tmp_path / "_cabs.txt", '<cab id="ab" updates="2"/>')
    write(tmp_path / "README", "About the cabs")
    for path in (tmp_path, tmp_path / "new_*"):
        found = stretches(path)
        assert list(found) == ["new_ab", "new_cd"]
        assert found["new_cd"] == [[[NOON, -122, 37]]]


def test_a_geolife_person_is_one_node_over_all_their_files(tmp_path):
    for person, day in (("000", 13), ("000", 14), ("001", 13)):
        rows = "".join(f"39.9,116.3,0,492,39491.5,2008-02-{day},12:00:0{s}\n" for s in (0, 5))
        write(
            tmp_path / person / "Trajectory" / f"{day}.plt",
            "Geolife trajectory" + "\n0" * 5 + f"\n{rows}",
        )
    write(tmp_path / "001" / "labels.txt", "Start Time\tEnd Time\tTransportation Mode")
    assert {name: len(parts) for name, parts in stretches(tmp_path).items()} == {"000": 2, "001": 1}


@pytest.mark.parametrize(
    "text",
    [
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_lane;vehicle_edge\n"
        "0.00;0;98.4;187.7;B_1;\n0.00;0;5;192.8;;B\n1.00;;;;;",
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
        "0.00;0;98.4;187.7;;;\n0.00;;;;0;5;192.8\n1.00;;;;;;",
    ],
)
def test_sumos_tables_keep_a_person_apart_from_a_vehicle_of_the_same_id(table, text):
    assert stretches(table(text)) == {"0": [[[0, 98.4, 187.7]]], "person:0": [[[0, 5, 192.8]]]}


def test_a_cpu_without_a_unit_is_asked_for_or_switched_off(table):
    path = table("x,y,cpu\n100,200,4\n300,400,8")
    with pytest.raises(InputError, match=r"small_cells.units.cpu.*none"):
        placed(path)
    assert placed({"file": path, "units": {"cpu": "GHz"}}).cpu_hz.tolist() == [4e9, 8e9]
    assert np.isnan(placed({"file": path, "columns": {"cpu": "none"}}).cpu_hz).all()


@pytest.mark.parametrize(
    ("header", "nodes"),
    [("id,t,x,y,z", ["0"]), ("cell_id,t,x,y,user", ["a", "b"]), ("id,t,x,y,track_id", ["a", "b"])],
)
def test_a_row_counter_or_a_serving_cell_is_not_a_nodes_id(table, header, nodes):
    path = table(header + "".join(f"\n{n + 1},{n},500,{n},{'aabb'[n]}" for n in range(4)))
    assert (detect_kind(data_file(path)), list(trace(path).nodes)) == ("trace", nodes)


def test_a_table_of_six_numbers_is_not_taken_for_bonnmotion(table):
    path = table("".join(f"{t} {n} {200 + t} {300 + n} 0 1.5\n" for t in range(3) for n in (1, 2)))
    with pytest.raises(InputError, match="columns"):
        trace(path)
    assert len(trace(path, columns={"time": 1, "id": 2, "x": 3, "y": 4}).nodes) == 2
