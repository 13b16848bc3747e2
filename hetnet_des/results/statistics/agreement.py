"""Whether measurements agree with the analytic model, as they must under ideal conditions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetnet_des.support.arrays import Floats, ratio

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Agreement:
    """The largest relative differences over all jobs, and the job that is furthest off."""

    time_error: float
    energy_error: float
    worst_job: int

    @property
    def holds(self) -> bool:
        return max(self.time_error, self.energy_error) <= TOLERANCE


def check_agreement(jobs: pd.DataFrame) -> Agreement:
    """A job that never ends agrees if the model also says never; its energy is not compared."""
    if jobs.empty:
        return Agreement(0.0, 0.0, -1)
    never = (jobs["completion_s"].isna() & np.isposinf(jobs["predicted_completion_s"])).to_numpy()
    time_error = np.where(never, 0, _error(jobs["completion_s"], jobs["predicted_completion_s"]))
    energy_error = np.where(never, 0, _error(jobs["energy_j"], jobs["predicted_energy_j"]))
    worst = jobs["job"].iloc[int(np.maximum(time_error, energy_error).argmax())]
    return Agreement(float(time_error.max()), float(energy_error.max()), int(worst))


def _error(measured: "pd.Series[float]", predicted: "pd.Series[float]") -> Floats:
    error = ratio((measured - predicted).abs().to_numpy(), predicted.to_numpy())
    return np.where(np.isnan(error), np.inf, error)
