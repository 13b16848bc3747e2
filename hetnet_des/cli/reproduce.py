"""`hetnet-des reproduce`"""

from typing import TYPE_CHECKING, Annotated

import typer

from hetnet_des.cli.options import OutFolder
from hetnet_des.results.folders.staging import new_folder
from hetnet_des.support.terminal import progress_bar

if TYPE_CHECKING:
    import pandas as pd


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer draws and up to 30 users, for a first look.")
    ] = False,
    out: OutFolder = None,
) -> None:
    """Redraw the paper's Figs. 3 to 5, and judge each claim of its Section IV."""
    with new_folder(out, "reproduction") as folder:
        from hetnet_des.studies.reproduction import design, measuring, tables

        chosen = design.QUICK if quick else design.FULL
        cases = chosen.cases()
        with progress_bar(len(cases), "cases") as advance:
            reproduction = tables.tabulate(chosen, measuring.measure_all(cases, advance))
        reproduction.write(folder.staging, chosen)
    from hetnet_des.report import write_report
    from hetnet_des.report.pages.reproduction import tallies

    write_report(folder.path)
    print(_verdicts_text(reproduction.claims), end="\n\n")
    print(*tallies(reproduction.claims), f"Saved in {folder.path}", sep="\n")


def _verdicts_text(claims: "pd.DataFrame") -> str:
    from hetnet_des.support.wording import aligned

    rows = [
        [f"Fig. {figure}: {claim}", *own["verdict"]]
        for (figure, claim), own in claims.groupby(["figure", "claim"], sort=False)
    ]
    return aligned([["claim", *claims["policy"].unique()], *rows])
