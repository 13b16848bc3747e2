"""`juaco-plus`: the least energy that we can find. docs/optimality.md describes the search."""

from hetnet_des.policy.juaco_plus.search import juaco_plus

__all__ = ["juaco_plus"]
