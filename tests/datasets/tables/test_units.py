"""Lengths that are not metres, and times that are not seconds."""

import numpy as np
import pytest
from helpers.files import inspected, placed, sites, trace, write
from pyproj import Transformer

from hetnet_des.support.errors import InputError

NGSIM = "Vehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_X,Local_Y,Global_X,Global_Y"


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("x_ft,y_ft\n1000,2000", {}),
        ("x (feet),y\n1000,2000", {}),
        ("xft,yft\n1000,2000", {}),
        ("x_kilometers,y_kilometers\n0.3048,0.6096", {}),
        ("x_inches,y_inches\n12000,24000", {}),
        ("x_cm,y_cm\n30480,60960", {}),
        ("FeetEast,FeetNorth\n1000,2000", {"columns": {"x": 1, "y": 2}}),
        ("x,y\n1000,2000", {"units": {"x": "ft"}}),
    ],
)
def test_a_foot_is_0_3048_metres_however_it_is_stated(table, text, settings):
    assert sites(table(text), **settings).positions.tolist() == [[304.8, 609.6]]


@pytest.mark.parametrize(
    "text",
    ["# all in feet\nx,y\n1000,2000", "x,y,unit\n1000,2000,ft", "x,y,speed (ft/s)\n1000,2000,5"],
)
def test_a_sign_of_feet_elsewhere_in_the_file_is_asked_about(table, text):
    with pytest.raises(InputError, match=r"may not be metres.*units.x"):
        sites(table(text))


def test_a_height_in_feet_says_nothing_of_the_ground(table):
    assert sites(table("x,y,altitude_ft\n1000,2000,5")).positions.tolist() == [[1000, 2000]]


@pytest.mark.parametrize("header", [f"{NGSIM}{',v' * 10}\n", ""])
def test_ngsims_layout_is_in_feet_with_or_without_its_header(table, header):
    row = "7,1,9,1113433135300,1000,2000,6042842,2133118" + ",2" * 10
    found, warnings = inspected(table(header + row))
    assert found.nodes["7"][0].tolist() == [[1_113_433_135.3, 304.8, 609.6]]
    assert "read as feet" in warnings


@pytest.mark.parametrize("header", ["x,y", "x (ft),y (ft)"])
def test_a_projection_in_feet_meets_degrees_on_the_map(tmp_path, header):
    degrees = np.array([[-118.36, 34.13], [-118.35, 34.14]])
    feet = np.column_stack(Transformer.from_crs(4326, 2229, always_xy=True).transform(*degrees.T))
    cells, users = (
        write(tmp_path / name, "\n".join([names, *(f"{x},{y}" for x, y in rows)]))
        for name, names, rows in (("c.csv", header, feet), ("u.csv", "lon,lat", degrees))
    )
    city = placed({"file": cells, "coordinates": "EPSG:2229"}, users)
    np.testing.assert_allclose(city.small_cells, city.users, atol=1e-3)  # there and back again
    read = sites(cells, coordinates="EPSG:2229").positions
    np.testing.assert_allclose(read, feet * 1200 / 3937, rtol=1e-12)  # the US survey foot


@pytest.mark.parametrize("heading", ["absolute_deadline", "deadline (absolute)"])
def test_a_deadline_that_is_called_absolute_is_on_the_releases_clock(table, heading):
    [job], _ = inspected(table(f"user,release,{heading},bits,Mcycles\nu,10,14,1000,2"))
    assert (job.deadline_s, job.cycles_per_bit) == (4, [2000])


@pytest.mark.parametrize("heading", ["frame", "Frame_ID", "tick", "time (frames)", "time_slot"])
def test_frames_need_their_rate_or_their_length(table, heading):
    path = table(f"id,{heading},x,y\na,1,200,300\na,2,201,300\na,3,202,300")
    with pytest.raises(InputError, match=r"counts frames.*units.time"):
        inspected(path)
    for unit in ("25fps", "25 Hz", "25 frames/s", "40 ms", "0.04s"):
        assert trace(path, units={"time": unit}).bounds[:, 0].tolist() == [0.04, 0.12]


@pytest.mark.parametrize(
    "text", ["# time in ms\ntime,x,y\n500,200,300", "time,x,y\n083059,200,300\n083100,201,300"]
)
def test_other_signs_that_times_are_not_seconds_are_asked_about(table, text):
    with pytest.raises(InputError, match=r"units.time"):
        trace(table(text))
