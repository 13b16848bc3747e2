"""One message names all that is missing, and blames a row only if the row is at fault."""

import json
from pathlib import Path

import pytest
from helpers.files import write


@pytest.mark.parametrize(
    ("text", "kind", "advice", "expected"),
    [
        (
            "Sender,GenTime,Due,Payload,CyclesPerBit\nn1,01/02/1970 00:00,20,5000,300",
            "a workload",
            {
                "--columns user=Sender,deadline=Due,size=Payload": "",
                "--units size=...": "bit",
                "--date-order": " month-first",
            },
            {"bits": 5000, "cycles": 1.5e6, "start_s": 86_400},
        ),
        (
            "trackId,frame,xCenter,yCenter,length_ft\n1,5,1000,2000,9\n1,10,1010,2000,9",
            "a trace",
            {
                "--columns x=xCenter,y=yCenter": "",
                "--units x=...": "ft",
                "--units time=...": "5fps",
            },
            {"start_s": 1, "bounds": [304.8, 609.6, 307.848, 609.6]},
        ),
        (
            "rig,time,x,y\n"
            + "".join(
                f"{n},01/02/1970 00:0{t} CST,11.{n}0{t},48.8\n" for t in range(3) for n in (1, 2)
            ),
            "a trace",
            {
                "--columns id=rig": "",
                "--date-order": " month-first",
                "--time-zone": " UTC+8",
                "--coordinates": " degrees",
            },
            {"count": 2, "start_s": 86_400 - 8 * 3600, "coordinates": "degrees"},
        ),
        (
            "0 -310.5 420\n20 -290 431.5\n40 -270.5 440",
            "a trace",
            {"--columns x=...,y=...": "2 3", "--columns time=...": "1"},
            {"count": 1, "end_s": 40},
        ),
        (
            "0 9 0 900 0 900 0 0\n0 1 100 200\n0 2 500 600\n9 1 110 200\n9 2 500 620",
            "a trace",
            {"--columns x=...,y=...": "3 4", "--columns time=...,id=...": "1 2"},
            {"count": 2, "bounds": [100, 200, 500, 620]},
        ),
    ],
)
def test_following_the_first_message_gives_the_right_result(command, text, kind, advice, expected):
    """`advice` maps a flag as the message prints it to what the user knows and fills in."""
    path = write(Path("t.csv"), text)
    first = command("inspect", path)
    assert first.err.startswith(f"error: t.csv: looks like {kind}.")
    assert [flag for flag in advice if flag not in first.err] == []
    flags = " ".join(
        flag.replace("...", "{}").format(*known.split()) if "..." in flag else flag + known
        for flag, known in advice.items()
    )
    found = json.loads(command("inspect", path, "--json", *flags.split()).out)
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('trip,time,route\n1,5,"[[10.5,50.2],[10.6,50.2]]"', "'route' holds a path"),
        ('id,wkt\n1,"LINESTRING (10.5 50.2, 10.6 50.2)"', "'wkt' holds a path"),
        ("id,time,x,y\na,dawn,200,300\na,noon,210,300", "most of 'time' cannot be read"),
        ("id,lat,lon\na,31,2,121,4\nb,31,3,121,5", "names 3 columns, but most rows have 5"),
        ("id,t,x,y\n,0,200,300\n,1,210,300", "in most rows, 'id' is empty"),
        ("id,x,y\na,200,\nb,210,", "in most rows, 'y' is empty"),
        ("user,release,deadline,size (MB),cycles\na,1,4,1,0.5\nb,2,5,3,1.2", "units.cycles"),
        ("name,address\nA,Main St\nB,High St", "addresses are not read"),
    ],
)
def test_a_fault_of_the_whole_column_is_not_blamed_on_a_row(command, text, cause):
    ended = command("inspect", write(Path("t.csv"), text))
    assert (ended.status, cause in ended.err) == (2, True)
    assert "remove the row" not in ended.err
