"""Python's garbage collector, which by default looks far more often than our work needs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_THRESHOLD = 20_000  # new objects between two collections; the default is 700


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """For work whose objects stay: imports, compilation, and the jobs of a period."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], _THRESHOLD))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
