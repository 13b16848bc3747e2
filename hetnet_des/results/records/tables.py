"""The tables of one run."""

from dataclasses import dataclass

import pandas as pd

from hetnet_des.simulation.job import STAGES as STAGES


@dataclass(frozen=True, eq=False)
class Tables:
    """Each is saved as a CSV file of the same name. The manual's outputs page lists the columns."""

    jobs: pd.DataFrame
    tasks: pd.DataFrame
    periods: pd.DataFrame
    timeline: pd.DataFrame
    users: pd.DataFrame
    stations: pd.DataFrame
    outages: pd.DataFrame
