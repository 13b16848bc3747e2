import json
from contextlib import contextmanager
from pathlib import Path

import pytest
from helpers.sweeps import tiny

from hetnet_des.cli import app

COMMANDS = {entry.callback.__name__: entry.callback.__doc__ for entry in app.registered_commands}


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("name", COMMANDS)
def test_help_gives_each_commands_sentences_whole(command, name):
    assert words(COMMANDS[name].split("\n\n")[0]) in words(command("--help").out)
    assert words(COMMANDS[name]) in words(command(name, "--help").out)


@contextmanager
def no_room():
    """The system refuses to let any file grow. As on a full disk, its error names no file."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("arguments", "folder"),
    [
        ("run tiny.yaml", "runs/tiny-2"),
        ("run tiny.yaml --save-plans --out here", "here/plans"),
        ("validate tiny.yaml --out here", "here"),
        ("sweep study.yaml --jobs 1 --out here", "here/finished-runs"),
        ("solve tiny.yaml --out here/plan.json", "here"),
        ("report runs/tiny-1 --chrome-trace", "runs/tiny-1"),
        ("inspect sites.csv --plot here/sites.svg", "here"),
    ],
)
def test_a_full_disk_names_the_folder(command, arguments, folder):
    Path("tiny.yaml").write_text("{periods: 1, users: {count: 1}, policy: {name: local}}")
    Path("study.yaml").write_text(json.dumps(tiny(replications=1)))
    Path("sites.csv").write_text("x,y\n100,200\n300,400\n")
    assert command("run", "tiny.yaml", "--no-report").status == 0
    with no_room():
        ended = command(*arguments.split())
    assert ended.status == 1
    assert f"error: {Path(folder).absolute()}: cannot save " in ended.err
    assert ".incomplete" not in ended.err
    assert not [*Path().rglob(".incomplete*")]
