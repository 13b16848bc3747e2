"""`hetnet-des run`"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hetnet_des.cli.compiling import compiling_for
from hetnet_des.cli.options import Assignments, Bound, OutFolder, ScenarioName, read_scenario
from hetnet_des.cli.report import ChromeTrace
from hetnet_des.cli.run_summary import summary_text
from hetnet_des.results.folders.staging import new_folder
from hetnet_des.support.errors import InputError
from hetnet_des.support.terminal import periods_bar

if TYPE_CHECKING:
    from hetnet_des.scenario.schema import Scenario

PACED_FOLDER = "paced"


def run(
    name: ScenarioName,
    assignments: Assignments = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Use this seed.")] = None,
    ideal: Annotated[
        bool,
        typer.Option("--ideal", help="Run under the model's assumptions, and check against it."),
    ] = False,
    save_plans: Annotated[
        bool, typer.Option("--save-plans", help="Keep each period's snapshot and plan.")
    ] = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Draw nothing.")] = False,
    also_paced: Annotated[
        bool,
        typer.Option("--also-paced", help="Repeat the run with policy.pacing, and show both."),
    ] = False,
    bound: Bound = False,
    chrome_trace: ChromeTrace = False,
    out: OutFolder = None,
) -> None:
    """Simulate a scenario, and save its tables and report."""
    flags: dict[str, tuple[str, object]] = {"--seed": ("seed", seed)}
    flags |= {"--ideal": ("ideal", ideal or None), "--bound": ("bound", bound or None)}
    scenario = read_scenario(name, assignments, flags)
    if also_paced and (scenario.ideal or scenario.policy.pacing):
        reason = "an ideal run is never paced" if scenario.ideal else "policy.pacing is on already"
        raise InputError(f"--also-paced: {reason}. Leave the flag out.")
    with new_folder(out, Path(name).stem) as folder, compiling_for(scenario):
        summary, paced = _simulate_into(folder.staging, scenario, save_plans), None
        if also_paced:
            from hetnet_des.scenario.effects import with_pacing

            (folder.staging / PACED_FOLDER).mkdir()
            paced = _simulate_into(folder.staging / PACED_FOLDER, with_pacing(scenario), save_plans)
    # The tables are safe by now, whatever becomes of the drawing.
    for path in [folder.path, *[folder.path / PACED_FOLDER] * also_paced]:
        if not no_report:
            from hetnet_des.report import write_report

            write_report(path)
        if chrome_trace:
            from hetnet_des.report.chrome_trace import write_chrome_trace

            write_chrome_trace(path)
    print(summary_text(summary, folder.path, paced))
    if scenario.ideal and not summary["agreement"]["holds"]:
        raise typer.Exit(1)


def _simulate_into(folder: Path, scenario: "Scenario", save_plans: bool) -> dict[str, Any]:
    """Run it, with a progress bar, and return its summary."""
    from hetnet_des.results.folders import run_folder
    from hetnet_des.run import simulate_observed
    from hetnet_des.simulation.controller import Decision

    with periods_bar(scenario.periods) as bar:

        def on_period(decision: Decision) -> None:
            if save_plans:
                run_folder.write_decision(folder, decision, scenario.policy.name)
            bar()

        sink = partial(run_folder.write_rows, folder)
        result = simulate_observed(scenario, None, on_period, sink=sink, on_drain=bar.drain)
    run_folder.write_result(folder, result)
    return result.summary
