"""Studies: a grid of scenarios, each run several times on common random numbers."""

from hetnet_des.studies.sweep.sweeping import sweep
from hetnet_des.studies.sweep.tables import SweepResult

__all__ = ["SweepResult", "sweep"]
