"""The tables of one run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hetnet_des.simulation.job import STAGES as STAGES

Columns = dict[str, NDArray[Any]]

_OPTIONAL_STATION = {"tasks": "station", "timeline": "station", "stations": "link_to"}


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
    devices: pd.DataFrame
    plans: pd.DataFrame
    uplinks: pd.DataFrame


def with_whole_stations(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table, whose station numbers are now integers even if some cells are empty."""
    if (column := _OPTIONAL_STATION.get(name)) in table:
        numbers = table[column].to_numpy(float)
        is_empty = np.isnan(numbers)
        table[column] = pd.arrays.IntegerArray(np.nan_to_num(numbers).astype(np.int64), is_empty)
    return table
