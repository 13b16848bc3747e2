"""Arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from hetnet_des.scenario.schema import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A YAML file, or a bundled name such as paper.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, as in users.count=20. May be repeated."
    ),
]
Bound = Annotated[
    bool, typer.Option("--bound", help="Also work out a lower bound on energy, and the gap to it.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. By default, one per core.")
]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="A new or empty folder. By default, one in runs/."),
]


def read_scenario(
    name: str, assignments: list[str] | None, flags: dict[str, tuple[str, object]]
) -> "Scenario":
    """`flags` maps a flag to the key and value that it sets, after all assignments."""
    from hetnet_des.scenario.loading import load_layered, override, parse_assignment

    layers = [parse_assignment(text) for text in assignments or []]
    layers += [override(flag, key, v) for flag, (key, v) in flags.items() if v is not None]
    return load_layered(name, layers)
