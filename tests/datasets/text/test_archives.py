"""Files within zip archives, and sheets within workbooks."""

import gzip
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from helpers.files import inspected, sites, stretches, workbook, write, zipped
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from hetnet_des.datasets import limits
from hetnet_des.support.errors import InputError

CSV = "name,x,y\na,100.125,200\nb,300,400\n"
ROWS = [["name", "x", "y"], ["a", 100.125, 200], ["b", 300, 400]]
POSITIONS = [[100.125, 200], [300, 400]]
SHEET = "xl/worksheets/sheet1.xml"


def edited(path, part, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(path, parts | {part: change(parts[part].decode())})


def test_an_archives_only_file_of_data_needs_no_name(tmp_path):
    members = {"d/s.csv": CSV, "README.md": "About", "__MACOSX/d/._s.csv": "x"}
    assert sites(zipped(tmp_path / "a.zip", members)).positions.tolist() == POSITIONS


@pytest.mark.parametrize("name", ["s.csv", "d/s [1].csv.gz", "s.xlsx", "s.xlsx/Sites"])
def test_a_path_leads_into_an_archive(tmp_path, name):
    book = workbook(tmp_path / "s.xlsx", Sites=ROWS).read_bytes()
    members = {"s.csv": CSV, "d/s [1].csv.gz": gzip.compress(CSV.encode()), "s.xlsx": book}
    found, _ = inspected(zipped(tmp_path / "a.zip", members) / name)
    assert found.positions.tolist() == POSITIONS


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (
            {"s.csv": CSV, "t.csv": CSV},
            r"several files: s.csv; t.csv. Name one, as in .*a.zip/s.csv",
        ),
        ({}, "holds no file of data"),
        ({"s.shp": "x", "s.dbf": "x"}, "a shapefile"),
        ({"mimetype": "x", "content.xml": "x"}, "Save it as .xlsx or CSV"),
        ({"b.zip": b"PK\x05\x06" + bytes(18)}, "an archive within an archive"),
        ({"s.csv": "x,y\n" + "100,200\n" * 600_000}, "200 times its size"),
    ],
)
def test_an_archive_that_cannot_be_read_says_why(tmp_path, members, cause):
    with pytest.raises(InputError, match=cause):
        sites(zipped(tmp_path / "a.zip", members))


def test_an_archive_that_is_cut_short_or_packed_otherwise_is_refused(tmp_path):
    path = zipped(tmp_path / "a.zip", {"s.csv": CSV}, zipfile.ZIP_BZIP2)
    with pytest.raises(InputError, match="another method than deflate"):
        sites(path)
    with pytest.raises(InputError, match="cut short"):
        sites(write(path, path.read_bytes()[:-9]))


@pytest.mark.parametrize("settings", [{}, {"decimal": "comma"}])
def test_a_sheet_is_read_like_a_table_and_its_rows_are_its_lines(tmp_path, settings):
    rows = [["Our sites"], [], *ROWS, ["c"], ["Total", "=SUM(B4:B5)"]]
    path = workbook(tmp_path / "s.xlsx", Notes=[["Made in 2024"]], Sites=rows)
    found, warnings = inspected(path, **settings)
    assert (found.positions.tolist(), found.lines.tolist()) == (POSITIONS, [4, 5])
    assert "s.xlsx:6: no position" in warnings
    assert "s.xlsx:7: taken for a row of totals" in warnings


@pytest.mark.parametrize(
    ("header", "cells", "start_s"),
    [
        (["time"], lambda s: [datetime(1970, 1, 3) + timedelta(seconds=s)], 172_800),
        (["date", "time"], lambda s: [datetime(1970, 1, 3), time(0, 0, s)], 172_800),
        (["time"], lambda s: [timedelta(days=2, seconds=s)], 172_800),
    ],
)
def test_a_sheets_dates_and_durations_are_times(tmp_path, header, cells, start_s):
    rows = [["id", "x", "y", *header], *([7, 200 + s, 300, *cells(s)] for s in (0, 30))]
    found = stretches(workbook(tmp_path / "t.xlsx", Trace=rows))
    assert found == {"7": [[[start_s, 200, 300], [start_s + 30, 230, 300]]]}


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_a_sheets_time_of_day_goes_on_past_24_hours(tmp_path, epoch):
    book, times_s = openpyxl.Workbook(), [86_399, 86_400, 86_401.5, 400_000, 70 * 86_400]
    book.epoch = epoch
    book.active.append(["id", "time", "x_m", "y_m"])
    for row, time_s in enumerate(times_s, 2):
        book.active.append([7, time_s / 86_400, row, 300])
        book.active.cell(row, 2).number_format = "h:mm:ss"
    book.save(tmp_path / "t.xlsx")
    [points] = stretches(tmp_path / "t.xlsx", max_gap="1e8 s")["7"]
    assert [point[0] for point in points] == times_s


def test_a_strict_workbook_is_told_how_to_be_saved(tmp_path):
    def strict(xml):
        usual = "schemas.openxmlformats.org/spreadsheetml/2006"
        return xml.replace(usual, "purl.oclc.org/ooxml/spreadsheetml")

    with pytest.raises(InputError, match=r"Strict Open XML. Save it as an ordinary workbook"):
        sites(edited(workbook(tmp_path / "s.xlsx", S=ROWS), "xl/workbook.xml", strict))


def test_of_several_sheets_with_data_one_must_be_named(tmp_path):
    path = workbook(tmp_path / "s.xlsx", Old=ROWS[:2], New=ROWS)
    with pytest.raises(InputError, match=r"several sheets: Old; New. Name one, as in .*s.xlsx/Old"):
        sites(path)
    assert sites(path / "New").positions.tolist() == POSITIONS


def test_a_sheet_is_read_past_the_size_that_it_declares(tmp_path):
    path = edited(
        workbook(tmp_path / "s.xlsx", S=ROWS), SHEET, lambda x: x.replace("A1:C3", "A1:B2")
    )
    assert sites(path).positions.tolist() == POSITIONS


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: '<!DOCTYPE a [<!ENTITY e "ha">]>' + xml, "declares XML entities"),
        (lambda xml: xml[:-200], "is damaged"),
        (lambda xml: xml.replace('r="C3"', 'r="XFD3"'), "1,000 columns"),
        (lambda xml: xml + " " * 5_000_000, "200 times its size"),
    ],
)
def test_a_malformed_or_oversized_sheet_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        sites(edited(workbook(tmp_path / "s.xlsx", S=ROWS), SHEET, change))


@pytest.mark.parametrize(
    "limit",
    ["MAX_FILES", "MAX_WORKBOOK_BYTES", "MAX_WORKBOOK_TEXT_BYTES", "MAX_SHEET_ROWS", "MAX_CELLS"],
)
def test_a_workbook_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    path = workbook(tmp_path / "s.xlsx", S=ROWS)
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=r"limit of (.* or )?2 "):
        sites(path)
