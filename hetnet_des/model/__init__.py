"""The analytic model: snapshots, plans and equations (1) to (14) of Dai et al. (2018)."""
