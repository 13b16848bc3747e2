"""Replications of scenarios: checked, then taken from a folder or run."""

import secrets
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from typing import Any

from hetnet_des.scenario.files import input_files
from hetnet_des.scenario.loading import override, resolve
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.sweep.cluster import run_on_cluster
from hetnet_des.studies.sweep.fingerprint import fingerprint
from hetnet_des.studies.sweep.folder import SweepFolder
from hetnet_des.studies.sweep.local import run_locally
from hetnet_des.studies.sweep.own_code import plugins_of
from hetnet_des.studies.sweep.study import seed_of
from hetnet_des.studies.sweep.worker import Reply, Request
from hetnet_des.support import plugins
from hetnet_des.support.errors import InputError, RunError
from hetnet_des.support.validation import shown

Progress = Callable[[int, int], AbstractContextManager[Callable[[], None]]]
"""Given the numbers of missing and of saved runs, yields the function to call after each run."""


def no_progress(*_: object) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


def changed(scenario: Scenario, settings: Mapping[str, Any], source: str) -> Scenario:
    """With these dotted keys set. Raises `InputError`, which names the source."""
    return resolve(scenario, [override(source, *change) for change in settings.items()]).scenario


class Runner:
    """Keeps its workers, and all that has run, from one call to the next."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
            raise InputError(
                f"--jobs: found {shown(jobs)}. Use 1 or more, or leave it out for all cores."
            )
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise InputError(f"--scheduler: found {shown(scheduler)}. Give tcp://HOST:PORT.")
        if jobs and scheduler:
            warnings.warn("--jobs has no effect with --scheduler.", stacklevel=4)
        self.folder: SweepFolder | None = None
        self.replies: dict[str, Reply] = {}
        self._jobs, self._scheduler, self._token = jobs, scheduler, secrets.token_hex()

    def run(self, grid: list[list[Request]], progress: Progress) -> list[list[Reply]]:
        """Replication by replication: every point is tried early, and the time left is fair."""
        requests = {one.name: one for row in zip(*grid, strict=True) for one in row}
        for name in requests.keys() - self.replies.keys():
            if self.folder and (saved := self.folder.load(name)):
                self.replies[name] = saved
        missing = [request for name, request in requests.items() if name not in self.replies]
        with progress(len(missing), len(requests) - len(missing)) as advance:
            if missing:
                self._execute(missing, advance)
        return [[self.replies[request.name] for request in row] for row in grid]

    def summaries(
        self, scenarios: Sequence[Scenario], replications: int, progress: Progress
    ) -> list[list[dict[str, Any]]]:
        """Each scenario's. Raises `RunError` if a run fails."""
        replies = self.run(requests_for(scenarios, replications), progress)
        for scenario, row in zip(scenarios, replies, strict=True):
            for replication, reply in enumerate(row):
                if reply.error:
                    seed = seed_of(scenario, replication)
                    raise RunError(f"a run of {scenario!r} failed on seed {seed}: {reply.error}")
        return [[reply.summary for reply in row] for row in replies]

    def _execute(self, requests: list[Request], advance: Callable[[], None]) -> None:
        if self._scheduler:
            arriving = run_on_cluster(requests, self._scheduler)
        else:
            arriving = run_locally(requests, self._jobs, self._token)
        with closing(arriving):
            for reply in arriving:
                if self.folder and not reply.error:
                    self.folder.save(reply)
                self.replies[reply.name] = reply
                advance()


def requests_for(scenarios: Sequence[Scenario], replications: int) -> list[list[Request]]:
    """A row for each scenario. Raises `InputError` for what only a run would find."""
    checked, grid = set(), []
    for scenario in scenarios:
        for plugin in plugins_of(scenario):
            plugins.load(*plugin)
        world = scenario.model_dump_json(exclude={"policy"}), scenario.needs_plain_jobs
        if (input_files(scenario) or scenario.needs_plain_jobs) and world not in checked:
            from hetnet_des.world.world import World

            checked.add(world)
            World(scenario)
        try:
            digest = fingerprint(scenario)
        except OSError as error:
            raise InputError(
                f"{error.filename}: cannot be read: {error.strerror}. Check the path."
            ) from None
        grid.append([Request(scenario, digest, seed_of(scenario, k)) for k in range(replications)])
    return grid
