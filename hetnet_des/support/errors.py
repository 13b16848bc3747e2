"""The errors that users are meant to see."""


class InputError(ValueError):
    """A scenario, snapshot or argument cannot be used. The message says where and why."""


class PlanError(ValueError):
    """A policy returned a plan that cannot be executed."""


class StallError(RuntimeError):
    """A simulation's clock stands still. That is a fault of ours, and no input should cause it."""


class RunError(RuntimeError):
    """One of the runs that an answer rests on has failed."""
