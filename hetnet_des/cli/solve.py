"""`hetnet-des solve`"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hetnet_des.cli.options import read_scenario
from hetnet_des.cli.terminal import announcing_compilation, note
from hetnet_des.errors import InputError
from hetnet_des.output.staging import replacing

if TYPE_CHECKING:
    from hetnet_des.model.snapshot import Snapshot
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
    with announcing_compilation():
        snapshot = _read_snapshot(name) if is_snapshot else _first_snapshot(scenario)
        from hetnet_des.model.plan_file import plan_json
        from hetnet_des.output.files import json_text, write_text
        from hetnet_des.policy import make_policy

        plan = make_policy(scenario.policy, scenario.seed)(snapshot)
    content = plan_json(snapshot, plan, scenario.policy.name)
    feasible = sum(user["feasible"] for user in content["users"])
    energy = "unlimited energy" if content["energy_j"] is None else f"{content['energy_j']:.6g} J"
    verdict = f"{content['policy']}: {energy}, {feasible} of {snapshot.user_count} users feasible"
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


def _read_snapshot(path: str) -> "Snapshot":
    from hetnet_des.model.snapshot_file import load_snapshot

    return load_snapshot(path)


def _first_snapshot(scenario: "Scenario") -> "Snapshot":
    from hetnet_des.simulation.survey import first_snapshot
    from hetnet_des.world.world import World

    return first_snapshot(World(scenario))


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
