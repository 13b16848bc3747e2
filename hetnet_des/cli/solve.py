"""`hetnet-des solve`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hetnet_des.cli.compiling import compiling_for
from hetnet_des.cli.options import Bound, read_scenario
from hetnet_des.results.folders.staging import replacing
from hetnet_des.support.errors import InputError
from hetnet_des.support.terminal import note

if TYPE_CHECKING:
    from hetnet_des.model.plan import Plan
    from hetnet_des.model.snapshot import Snapshot
    from hetnet_des.policy.registry import Policy
    from hetnet_des.scenario.schema import Scenario


def solve(
    name: Annotated[
        str,
        typer.Argument(
            metavar="SNAPSHOT.json|SCENARIO", help="A snapshot, or a scenario's first period."
        ),
    ],
    policy: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default the scenario's, or juaco.")
    ] = None,
    bound: Bound = False,
    out: Annotated[
        Path | None, typer.Option(metavar="PLAN.json", help="By default, standard output.")
    ] = None,
) -> None:
    """Plan one snapshot, without simulating it."""
    is_snapshot = _is_snapshot(Path(name))
    flags: dict[str, tuple[str, object]] = {"--policy": ("policy.name", policy)}
    scenario = read_scenario("paper" if is_snapshot else name, None, flags)
    if out:
        _require_replaceable(out)
    with compiling_for(None):
        snapshot, plan_for = _of_snapshot(name, scenario) if is_snapshot else _of_scenario(scenario)
        if not snapshot.user_count:
            raise InputError(f"{name}: users: none is present, so there is nothing to plan.")
        from hetnet_des.model.constraints import require_executable
        from hetnet_des.model.plan_file import plan_json
        from hetnet_des.results.folders.files import json_text, write_text

        plan = plan_for(snapshot)
        require_executable(snapshot, plan)
        lower_j = _lower_bound_j(snapshot, plan) if bound or scenario.bound else None
    content = plan_json(snapshot, plan, scenario.policy.name, lower_j)
    verdict = _verdict(content)
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        with replacing(out.resolve()) as staging:
            write_text(staging, json_text(content))
        print(f"{verdict}. Saved as {out}")
    else:
        print(json_text(content), end="")
        note(verdict)


def _is_snapshot(path: Path) -> bool:
    """By its name or, for a file that is not named .yaml, by a key that only snapshots have."""
    if path.suffix.lower() in (".json", ".yaml", ".yml"):
        return path.suffix.lower() == ".json"
    try:
        with path.open("rb") as file:
            return b'"noise_w"' in file.read(1 << 20).replace(b"\0", b"")
    except OSError:
        return False


def _of_snapshot(path: str, scenario: "Scenario") -> tuple["Snapshot", "Policy"]:
    from hetnet_des.model.snapshot_file import load_snapshot

    snapshot = load_snapshot(path)  # first, so that a bad file is refused at once
    from hetnet_des.policy.registry import make_policy

    return snapshot, make_policy(scenario.policy, scenario.seed)


def _of_scenario(scenario: "Scenario") -> tuple["Snapshot", "Policy"]:
    from hetnet_des.run import policy_for
    from hetnet_des.simulation.world_snapshots import first_snapshot
    from hetnet_des.world.world import World

    world = World(scenario)
    snapshot = first_snapshot(world)
    return snapshot, policy_for(world)


def _lower_bound_j(snapshot: "Snapshot", plan: "Plan") -> float:
    from hetnet_des.policy.lower_bound import lower_bound_j

    return lower_bound_j(snapshot, plan)


def _verdict(plan: dict[str, Any]) -> str:
    users, energy_j = plan["users"], plan["energy_j"]
    feasible = sum(user["feasible"] for user in users)
    energy = "unlimited energy" if energy_j is None else f"{energy_j:.6g} J"
    verdict = f"{plan['policy']}: {energy}, {feasible} of {len(users)} users feasible"
    if beyond := sum(not user.get("meets_target", True) for user in users):
        verdict += f", and the on-time target out of reach for {beyond}"
    if "lower_bound_j" not in plan:
        return verdict
    if plan["lower_bound_j"] is None:
        return f"{verdict}. No plan can make all of them feasible"
    gap = f", a gap of {plan['gap']:.2%}" if plan["gap"] is not None else ""
    return f"{verdict}. No feasible plan is below {plan['lower_bound_j']:.6g} J{gap}"


def _require_replaceable(path: Path) -> None:
    """Only an empty file or an earlier plan may be written over."""
    try:
        if not path.exists() or (path.is_file() and not path.stat().st_size):
            return
        if path.is_file() and {"policy", "energy_j", "users"} <= set(json.loads(path.read_bytes())):
            return
    except (OSError, ValueError, TypeError):
        pass
    raise InputError(f"--out {path}: exists and is not a plan, so it is kept. Name another file.")
