"""Studies: a grid of scenarios, each run several times on common random numbers."""

from hetnet_des.studies.sweep.result import SweepResult
from hetnet_des.studies.sweep.sweeping import sweep

__all__ = ["SweepResult", "sweep"]
