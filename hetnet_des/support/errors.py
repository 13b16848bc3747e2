"""The errors that users are meant to see."""


class InputError(ValueError):
    """A scenario, snapshot or argument cannot be used. The message says where and why."""


class PlanError(ValueError):
    """A policy returned a plan that cannot be executed."""
