"""Studies: a grid of scenarios, each run several times on common random numbers."""

from hetnet_des.studies.sweeping import SweepResult, sweep

__all__ = ["SweepResult", "sweep"]
