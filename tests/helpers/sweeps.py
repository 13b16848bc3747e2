"""Small studies, and scenarios that name an input file or do something when they are run."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import PlainSerializer

from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.sweep.study_file import load_study

TINY = {"periods": 1, "users.count": 3, "small_cells.count": 2, "policy.name": "local"}

# For processes that must import this module.
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, Path(__file__).parents[1:3]))}


def tiny(vary=None, replications=2, **fixed):
    return {"set": TINY | fixed, "vary": vary or {}, "replications": replications}


class Rigged(Scenario):
    """Reads its deadline from the file `deadlines`, and does `mishap` at the start of each run."""

    deadlines: Annotated[Path, PlainSerializer(str)] | None = None
    mishap: str = ""

    def model_copy(self, *, update=None, deep=False):
        copy = super().model_copy(update=update, deep=deep)
        if set(update) != {"seed"}:  # only a run sets the seed alone
            return copy
        if self.mishap == "raise":
            raise ZeroDivisionError("no users left")
        if self.mishap == "die":
            os._exit(1)
        if self.mishap == "dawdle":
            time.sleep(0.3)
        settings = copy.model_dump(exclude={"deadlines", "mishap"}, exclude_none=True)
        if self.deadlines:
            settings["workload"]["deadline"] = self.deadlines.read_text()
        if self.mishap == "edit":
            self.deadlines.write_text("77 s")
        return Scenario.model_validate(settings)


def rigged(written, *extras):
    """The study, with the keys of `Rigged` that `extras` gives for each of its points."""
    study = load_study(written)
    points = [
        replace(point, scenario=Rigged.model_construct(**dict(point.scenario), **extra))
        for point, extra in zip(study.points, extras, strict=True)
    ]
    return replace(study, points=points)


def started(*arguments, **options):
    """`python -m ...` in a process of its own, which heeds SIGINT even if this one does not."""
    if os.name == "posix":  # a shell script starts its background jobs with SIGINT ignored
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], env=ENVIRONMENT, **options
    )


def wait_until(condition, limit_s=120):
    deadline_s = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.02)


def saved_runs(folder):
    return sorted(Path(folder, "finished-runs").glob("*.json"))


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}
