"""`hetnet-des run`"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hetnet_des.cli.options import Assignments, Bound, OutFolder, ScenarioName, read_scenario
from hetnet_des.cli.report import ChromeTrace
from hetnet_des.cli.run_summary import summary_text
from hetnet_des.cli.terminal import announcing_compilation, progress_bar
from hetnet_des.results.folders.staging import new_folder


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
    bound: Bound = False,
    chrome_trace: ChromeTrace = False,
    out: OutFolder = None,
) -> None:
    """Simulate a scenario, and save its tables and report."""
    flags: dict[str, tuple[str, object]] = {"--seed": ("seed", seed)}
    flags |= {"--ideal": ("ideal", ideal or None), "--bound": ("bound", bound or None)}
    scenario = read_scenario(name, assignments, flags)
    with new_folder(out, Path(name).stem) as folder:
        from hetnet_des.results.folders import run_folder
        from hetnet_des.run import simulate_observed
        from hetnet_des.simulation.controller import Decision

        with announcing_compilation(), progress_bar(scenario.periods, "periods") as advance:

            def on_period(decision: Decision) -> None:
                if save_plans:
                    run_folder.write_decision(folder.staging, decision, scenario.policy.name)
                advance()

            result = simulate_observed(
                scenario, None, on_period, sink=partial(run_folder.write_rows, folder.staging)
            )
        run_folder.write_result(folder.staging, result)
    # The tables are safe by now, whatever becomes of the drawing.
    if not no_report:
        from hetnet_des.report import write_report

        write_report(folder.path)
    if chrome_trace:
        from hetnet_des.report.chrome_trace import write_chrome_trace

        write_chrome_trace(folder.path)
    print(summary_text(result.summary, folder.path))
    if scenario.ideal and not result.summary["agreement"]["holds"]:
        raise typer.Exit(1)
