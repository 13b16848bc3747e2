"""Lower bounds on problem (14). docs/optimality.md has the proof."""

from hetnet_des.policy.lower_bound.search import lower_bound_j, simple_bound_j

__all__ = ["lower_bound_j", "simple_bound_j"]
