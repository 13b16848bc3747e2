"""Lower bounds on problem (14), by Lagrangian duality. docs/optimality.md has the proof.

`user_dual` and `cpu_dual` bound one user's energy, and `table` keeps their results. `network_dual`
bounds the network's for one range of interference, and `search` branches on those ranges.
"""

from hetnet_des.policy.lower_bound.search import lower_bound_j, simple_bound_j

__all__ = ["lower_bound_j", "simple_bound_j"]
