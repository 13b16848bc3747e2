import shutil
from pathlib import Path

import pytest

SMALL = ("paper", "--set", "users.count=3", "--set", "periods=2", "--set", "policy.name=fo")


def test_report_rebuilds_what_run_wrote_from_the_folder_alone(command):
    assert command("run", *SMALL, "--chrome-trace", "--out", "a").status == 0
    shutil.copytree("a", "b", ignore=shutil.ignore_patterns("*.html", "plots", "*.trace.json"))
    assert command("report", "b", "--chrome-trace").status == 0
    for name in ("report.html", "plots/trends.png", "timeline.trace.json"):
        assert Path("b", name).read_bytes() == Path("a", name).read_bytes()


def test_no_report_draws_nothing(command):
    command("run", *SMALL, "--no-report", "--out", "a")
    assert {path.suffix for path in Path("a").iterdir()} == {".csv", ".json", ".yaml"}


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("summary.json", None, "a: has no "),
        ("summary.json", lambda text: text[:50], "not valid JSON"),
        ("summary.json", lambda text: '{"format": 2}', "reads format 1"),
        ("summary.json", lambda text: '{"format": 1}', "not as hetnet-des saved them"),
        ("jobs.csv", None, "jobs.csv: cannot be read"),
        ("jobs.csv", lambda text: "", "jobs.csv"),
        ("jobs.csv", lambda text: text.replace(",", ";"), "jobs.csv:1: job: no such column"),
        ("stations.csv", lambda text: text.replace("500.0", "mid"), "stations.csv:2: x_m: not a"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_cause(command, name, change, message):
    command("run", *SMALL, "--no-report", "--out", "a")
    path = Path("a", name)
    if change:
        path.write_text(change(path.read_text()))
    else:
        path.unlink()
    ended = command("report", "a")
    assert (ended.status, Path("a/report.html").exists()) == (2, False)
    assert message in ended.err
