"""`hetnet-des validate`"""

from pathlib import Path

import typer

from hetnet_des.cli.compiling import compiling_for
from hetnet_des.cli.options import Assignments, OutFolder, ScenarioName, read_scenario
from hetnet_des.results.folders.staging import new_folder
from hetnet_des.support.terminal import periods_bar
from hetnet_des.support.wording import aligned, model_check


def validate(name: ScenarioName, assignments: Assignments = None, out: OutFolder = None) -> None:
    """Check the simulator against the model, add the effects one by one, and judge the target."""
    scenario = read_scenario(name, assignments, {})
    with new_folder(out, f"{Path(name).stem}-validation") as folder:
        from hetnet_des.studies.validation import validating

        periods = scenario.periods * validating.run_count(scenario)
        with compiling_for(scenario), periods_bar(periods) as bar:
            validation = validating.run_steps(scenario, bar, bar.drain)
        validation.write(folder.staging)
    from hetnet_des.report import write_report
    from hetnet_des.results.statistics import findings

    write_report(folder.path)
    checks = findings.check_sentences(validation.summary)
    parts = [
        "\n".join([f"Model check {model_check(validation.summary['agreement'])}.", *checks]),
        aligned(findings.step_rows(findings.shown_steps(validation.steps, validation.summary))),
        aligned(findings.worst_user_rows(validation.users)),
        f"Saved in {folder.path}\n{findings.verdict_sentence(validation.summary)}",
    ]
    print("\n\n".join(filter(None, parts)))
    if not validation.passes:
        raise typer.Exit(1)
