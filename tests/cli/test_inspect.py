import json
from pathlib import Path

import pytest
from helpers.files import write

TRACE = "id,time,lat,lon\na,01/02/2008 12:00:00,39.9,116.3\na,01/02/2008 12:00:40,39.902,116.304\n"
START = 1_201_867_200  # 2008-02-01 12:00:00 UTC
CELLS = "id,x,y,cpu\n$a^$,100,900,5 GHz\nb,300,200,20 GHz\n"
JOBS = "user,release,deadline,size,cycles\n0,1,5,1 MB,8e8\n0,1,5,2 MB,8e8\n"
DAY_FIRST = ("--date-order", "day-first")


def test_json_is_in_the_files_own_coordinates_and_time(command):
    path = write(Path("t.csv"), TRACE)
    ended = command("inspect", path, "--json", *DAY_FIRST, "--node", "a", "--at", START + 10)
    found = json.loads(ended.out)
    assert (found["kind"], found["coordinates"], found["count"]) == ("trace", "degrees", 1)
    assert (found["start_s"], found["end_s"]) == (START, START + 40)
    assert found["bounds"] == [116.3, 39.9, 116.304, 39.902]
    assert found["position"] == pytest.approx([116.301, 39.9005], abs=1e-12)


def test_an_absent_node_has_no_position(command):
    ended = command(
        "inspect", write(Path("t.csv"), TRACE), "--json", *DAY_FIRST, "--node=a", "--at=0"
    )
    assert (ended.status, json.loads(ended.out)["position"]) == (0, None)
    assert f"there from {START}" in ended.err


def test_a_window_narrows_what_is_reported(command):
    window = "{start: 2008-02-01 12:00:30}"
    ended = command(
        "inspect", write(Path("t.csv"), TRACE), "--json", *DAY_FIRST, "--window", window
    )
    assert json.loads(ended.out)["start_s"] == START + 30


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TRACE, ["1 node, 2 points", "2008-02-01 12:00:00", "taken as UTC", "latitude from 'lat'"]),
        (CELLS, ["2 positions", "100 to 300 metres", "5 to 20 GHz"]),
        (JOBS, ["1 job with 2 tasks", "3 MB, 1.6 Gcycles"]),
    ],
)
def test_it_says_what_it_read_and_draws_it(command, text, said):
    ended = command("inspect", write(Path("t.csv"), text), *DAY_FIRST, "--plot", "out/t.png")
    assert (ended.status, ended.err) == (0, "")
    assert [words for words in said if words not in ended.out] == []
    assert Path("out/t.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["t.png", "t.svg", "t.pdf"])
def test_it_draws_over_its_own_picture_only(command, name):
    arguments = "inspect", write(Path("t.csv"), CELLS), "--plot", name
    assert [command(*arguments).status for _ in range(2)] == [0, 0]
    write(Path(name), "mine")
    assert (command(*arguments).status, Path(name).read_text()) == (2, "mine")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "t.csv:2: 'time': '01/02/2008 12:00:00' may have the day or the month first"),
        (("--date-order", "dayfirst"), "Did you mean 'day-first'?"),
        ((*DAY_FIRST, "--node", "b", "--at", "0"), "has no node 'b'. It has: a."),
        ((*DAY_FIRST, "--node", "a"), "needs --at"),
        (("--at", "3"), "needs --node"),
        (("--columns", "time=9"), "no such column"),
        (("--columns", "time"), "Write pairs"),
        (("--max-gap", "10"), "needs a unit"),
        (("--time-zone", "Mars"), "not a time zone"),
    ],
)
def test_bad_input_ends_with_status_2_and_the_cause(command, arguments, message):
    ended = command("inspect", write(Path("t.csv"), TRACE), *arguments)
    assert (ended.status, ended.out) == (2, "")
    assert message in ended.err


def test_a_graph_is_counted_and_drawn_and_so_is_a_folder_of_them(command):
    write(Path("graphs/a.dot"), 'digraph {"$a^$" -> b -> c; "$a^$" -> c; b -> c; alone}')
    write(Path("graphs/b.dax"), '<adag><job id="a" runtime="1"/></adag>')
    for path, expected in (("graphs/a.dot", [1, 4, 3, 3]), ("graphs", [2, 5, 3, 3])):
        found = json.loads(command("inspect", path, "--json").out)
        assert [found[key] for key in ("kind", "graphs", "count", "edges", "depth")] == [
            "graph",
            *expected,
        ]
    ended = command("inspect", "graphs/a.dot", "--plot", "a.svg")
    assert "a task graph (dot) of 4 tasks and 3 edges" in ended.out
    assert "$a^$" in Path("a.svg").read_text()


def test_an_uplink_has_its_length_mean_and_gap_and_is_drawn(command):
    path = write(Path("u.txt"), "0 4\n1 0\n2 0\n3 8\n")
    ended = command("inspect", path, "--json", "--units", "rate=Mbit/s", "--plot", "u.png")
    found = json.loads(ended.out)
    figures = [found[key] for key in ("kind", "duration_s", "mean_bps", "longest_gap_s")]
    assert (figures, Path("u.png").exists()) == (["uplink", 4, 3e6, 2], True)
    assert "--units rate=" in command("inspect", path).err
