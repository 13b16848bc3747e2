"""`hetnet-des validate`"""

from pathlib import Path
from typing import Annotated

import typer

from hetnet_des.cli.compiling import compiling_for
from hetnet_des.cli.options import Assignments, Jobs, OutFolder, ScenarioName, read_scenario
from hetnet_des.results.folders.staging import new_folder
from hetnet_des.support.wording import aligned, model_check, paragraphs


def validate(
    name: ScenarioName,
    assignments: Assignments = None,
    on_time: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Judge by this share, such as 0.99, and change no plan. By default, the "
            "scenario's policy.on_time_target.",
        ),
    ] = None,
    replications: Annotated[
        int, typer.Option(metavar="N", help="Judge over this many seeds, and so over layouts.")
    ] = 1,
    cures: Annotated[
        bool, typer.Option("--cures", help="Try what could reach the target, and say its cost.")
    ] = False,
    jobs: Jobs = None,
    out: OutFolder = None,
) -> None:
    """Check the simulator against the model, add the effects one by one, and judge the target."""
    scenario = read_scenario(name, assignments, {})
    with new_folder(out, f"{Path(name).stem}-validation") as folder, compiling_for(scenario):
        from hetnet_des.studies.validation.validating import validate

        found = validate(
            scenario,
            on_time=on_time,
            replications=replications,
            cures=cures,
            jobs=jobs,
            progress=True,
        )
        found.write(folder.staging)
    from hetnet_des.report import write_report
    from hetnet_des.results.statistics import findings

    write_report(folder.path)
    summary, steps = found.summary, findings.shown_steps(found.steps, found.summary)
    checks = [
        f"Model check {model_check(summary['agreement'])}.",
        *findings.check_sentences(summary),
    ]
    parts = [
        "\n".join(checks),
        aligned(findings.step_rows(steps)),
        paragraphs(findings.reasons(steps)),
        aligned(findings.worst_user_rows(found.users)),
        aligned(findings.group_rows(summary)),
        aligned(findings.cure_rows(summary), last_is_text=True),
        "\n".join([f"Saved in {folder.path}", findings.verdict_sentence(summary)]),
        findings.cure_sentence(summary),
    ]
    print("\n\n".join(filter(None, parts)))
    if not found.passes:
        raise typer.Exit(1)
