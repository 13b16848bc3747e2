"""Arguments that several commands take."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hetnet_des.support.terminal import note, os_error_text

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
ResumedFolder = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="A new folder, or one to resume. By default, in runs/."
    ),
]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="A new or empty folder. By default, one in runs/."),
]


@contextmanager
def resumable() -> Iterator[None]:
    """Around work whose runs are saved as they end."""
    resume = "Finished runs are saved, and the same command does the rest."
    try:
        yield
    except KeyboardInterrupt:
        note(f"Interrupted. {resume}")
        raise typer.Exit(130) from None
    except OSError as error:
        note(f"error: {os_error_text(error)} {resume}")
        raise typer.Exit(1) from None


def read_scenario(
    name: str, assignments: list[str] | None, flags: dict[str, tuple[str, object]]
) -> "Scenario":
    """`flags` maps a flag to the key and value that it sets, after all assignments."""
    from hetnet_des.scenario.loading import load_layered, override, parse_assignment

    layers = [parse_assignment(text) for text in assignments or []]
    layers += [override(flag, key, v) for flag, (key, v) in flags.items() if v is not None]
    return load_layered(name, layers)
