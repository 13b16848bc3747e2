"""`hetnet-des report`"""

from pathlib import Path
from typing import Annotated

import typer

ChromeTrace = Annotated[
    bool,
    typer.Option("--chrome-trace", help="Also save the run's timeline as JSON, for Perfetto."),
]


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
    chrome_trace: ChromeTrace = False,
) -> None:
    """Build report.html and plots/ again, from the files in a folder."""
    from hetnet_des.report import write_report
    from hetnet_des.report.chrome_trace import write_chrome_trace

    if chrome_trace:
        print(f"Saved {write_chrome_trace(folder)}")
    print(f"Saved {write_report(folder)}")
