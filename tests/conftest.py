import gc
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from hetnet_des.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# While one process compiles the kernels for these tests, the other has tests that need none.
FIRST = ("policy/single_user/graph/", "datasets/", "world/", "support/", "results/", "model/")


def pytest_collection_modifyitems(items):
    def rank(item):
        return [*(f"tests/{folder}" in item.nodeid for folder in FIRST), True].index(True)

    items.sort(key=rank)
    gc.freeze()  # or every full collection walks through all that was imported


class Ended(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `hetnet-des` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Ended(stop.value.code or 0, *capsys.readouterr())

    return run
