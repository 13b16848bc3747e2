"""Figs. 3 to 5 and the claims of Section IV of Dai et al. (2018), under the analytic model."""
