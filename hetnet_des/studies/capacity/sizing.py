"""A whole search for capacity: check, run, and say what was found."""

import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import combinations
from pathlib import Path
from typing import Any

from hetnet_des.report import write_report
from hetnet_des.report.figures.key_names import key_name
from hetnet_des.run import require_scenario
from hetnet_des.scenario.schema import Scenario
from hetnet_des.studies.capacity import points
from hetnet_des.studies.capacity.result import MARKER, Capacity
from hetnet_des.studies.capacity.search import Point, bracket
from hetnet_des.studies.capacity.varied import Varied
from hetnet_des.studies.sweep.fingerprint import versions
from hetnet_des.studies.sweep.folder import locked_folder
from hetnet_des.studies.sweep.runner import Runner, requests_for
from hetnet_des.studies.sweep.study_file import require_share
from hetnet_des.studies.sweep.sweeping import commonest_warnings
from hetnet_des.support.errors import InputError
from hetnet_des.support.progress import progress_if
from hetnet_des.support.wording import by_cause, counted, percent, quantity

FIRST_REPLICATIONS = 2


def capacity(
    scenario: Scenario,
    *,
    on_time: float | None = None,
    satisfied: float | None = None,
    vary: str = "users.count",
    between: Sequence[Any] | None = None,
    least: bool = False,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Capacity:
    """The largest value of `vary`, or the `least`, at which each group has `on_time` of its jobs
    on time. With `satisfied`, that share of each group's users must have.

    A group with a target of its own keeps it, and no plan is changed. With `out`, that folder gets
    the report, and runs already there are reused. Raises `InputError` before anything runs.
    """
    require_scenario(scenario)
    scenario = scenario.model_copy(update={"bound": False})
    targets = scenario.targets(require_share("--on-time", on_time))
    if not all(targets[name] for name in scenario.groups or [""]):
        raise InputError("--on-time: give the share of jobs that must be on time, such as 0.99.")
    goal = points.Goal(
        {name: own or 0.0 for name, own in targets.items()},
        require_share("--satisfied", satisfied, 1),
    )
    varied, runner = Varied(scenario, vary, between), Runner(jobs)
    requests_for([scenario], 1)
    tried: dict[float, Point] = {}

    def run(value: float, count: int) -> Point | None:
        if count > tried.get(value, {}).get("replications", 0) and (changed := varied.at(value)):
            unit = f"runs at {varied.key} = {quantity(value, varied.unit)}"
            [runs] = runner.summaries([changed], count, lambda n, _: progress_if(progress, n, unit))
            if any(run["jobs"] for run in runs):
                tried[value] = points.judged(value, runs, goal) | points.bottleneck(runs)
        return tried.get(value)

    def holds(point: Point) -> bool:
        """Whether its verdict stands after more runs, as long as it is open."""
        value, is_met = point["value"], point["meets_goal"]
        while points.wants_more_runs(tried[value], goal):
            run(value, 2 * tried[value]["replications"])
        return bool(tried[value]["meets_goal"] == is_met)

    def point_at(value: float) -> Point | None:
        """A value that meets the goal with ease gets more runs only if the bracket ends there."""
        point = run(value, FIRST_REPLICATIONS)
        if point and (point["is_near"] or not point["meets_goal"]):
            holds(point)
        return tried.get(value)

    with locked_folder(Path(out).expanduser(), MARKER) if out else nullcontext() as folder:
        runner.folder = folder
        while not all(map(holds, filter(None, ends := bracket(varied, least, point_at)))):
            pass  # an end has changed sides, so the bracket moves
        met, missed = (end and tried[end["value"]] for end in ends)
        ordered = [tried[value] for value in sorted(tried, reverse=least)]
        doubts = list(_doubts(varied, goal, met or missed, ordered, least))
        summary = {
            "format": 1,
            "key": varied.key,
            "unit": varied.unit,
            "least": least,
            "capacity": met and met["value"],
            "missed_at": missed and missed["value"],
            "limited_by": missed and missed["limited_by"],
            "answer": _answer(varied, goal, met, missed, ordered, least),
            "targets": {name: goal.targets[name] for name in scenario.groups or [""]},
            "satisfied": goal.satisfied,
            "policy": scenario.policy.name,
            "doubts": doubts,
            "warnings": commonest_warnings([list(runner.replies.values())]),
            "points": sorted(ordered, key=lambda point: point["value"]),
            "versions": versions(),
        }
        found = Capacity(scenario, summary, list(runner.replies.values()))
        if folder:
            found.write(folder.path)
            write_report(folder.path)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return found


def _answer(
    varied: Varied,
    goal: points.Goal,
    met: Point | None,
    missed: Point | None,
    ordered: list[Point],
    least: bool,
) -> str:
    targets = {goal.targets[name] for name in varied.scenario.groups or [""]}
    aim = f"{100 * min(targets):.10g}% of {'their ' * bool(goal.satisfied)}jobs on time"
    if goal.satisfied:
        aim = f"with {aim}" if len(targets) == 1 else "satisfied"
        aim = f"{100 * goal.satisfied:.10g}% of the users {aim}"
    aim = f"The goal of {aim}" + " in each group" * (len(varied.scenario.groups) > 1)
    aim = aim if len(targets) == 1 or goal.satisfied else "The goal of each group's own target"

    def at(point: Point) -> str:
        if varied.key == "users.count":
            mix = ", ".join(f"{name}: {own['users']:,}" for name, own in point["groups"].items())
            return counted(point["value"], "user") + f" ({mix})" * bool(mix and point is met)
        return f"{key_name(varied.key)} {quantity(point['value'], varied.unit)}"

    turn = (
        f" If {'more' if least else 'less'} is harder, {'leave out' if least else 'add'} --least."
    )
    turn *= least or not re.fullmatch(r"(users|groups\..*)\.count", varied.key)
    if not missed:
        if not met:
            return "No job counts in these runs, so there is nothing to judge."
        return f"{aim} is still met at {at(met)}, where the search ended.{turn}"
    failing = [name for name, own in missed["groups"].items() if not own["meets_goal"]]
    own = missed["groups"][failing[0]] if failing else missed
    share = f"{percent(own['on_time_share'])} of the jobs are on time"
    share = (
        f"{percent(own['satisfied_share'])} of the users are satisfied" if goal.satisfied else share
    )
    why = f"At {at(missed)}, {share}" + f" in '{''.join(failing[:1])}'" * bool(failing)
    why += f" (misses: {by_cause(dict(list(missed['misses_by_cause'].items())[:2]))})"
    why += f", and the limit is {missed['limited_by']}." if met and missed["limited_by"] else "."
    if not met and (other := next((p for p in ordered if p["meets_goal"]), None)):
        return f"{aim} is met only at the other end, at {at(other)}. {why}{turn}"
    if not met:
        return f"{aim} is not reached at any value that was tried. {why}{turn}"
    why += " Chance could move this edge." * (met["is_open"] or missed["is_open"])
    return f"{aim} is met {'down' if least else 'up'} to {at(met)}. {why}"


def _doubts(
    varied: Varied, goal: points.Goal, last: Point | None, ordered: list[Point], least: bool
) -> Iterator[str]:
    """`ordered` goes from the value that should be easiest to the hardest."""
    if last and (last["meets_goal"] or last["is_open"]) and (lack := points.too_short(last, goal)):
        name, times = lack
        own, longer_s = last["groups"].get(name, last), varied.scenario.horizon_s * times
        has = (
            f"a user has about {own['jobs_per_user']:.0f}"
            if goal.satisfied
            else f"they have {own['jobs']:,}"
        )
        yield (
            f"The runs are too short to judge {100 * goal.targets[name]:.10g}%"
            + f" for '{name}'" * bool(name)
            + f": {has} jobs. Do not rely on the answer, but run for longer: "
            f"--set duration={math.ceil(longer_s)}s"
        )
    for easier, harder in combinations(ordered, 2):
        is_reversed = harder["meets_goal"] and not (easier["meets_goal"] or easier["is_open"])
        if points.gets_better(easier, harder) or (is_reversed and not harder["is_open"]):
            first, second = (quantity(point["value"], varied.unit) for point in (easier, harder))
            yield (
                f"The curve is not monotone as the search assumes: {second} does better than "
                f"{first}. If that is the trend, {'leave out' if least else 'add'} --least."
            )
            return
