"""What the rows of the tasks table say about their job. Older folders have no graphs."""

from collections.abc import Iterable

import pandas as pd

_LONGEST_LABEL = 20


def graph_jobs(tasks: pd.DataFrame) -> list[int]:
    """The jobs that are more than an unnamed chain of split tasks without results."""
    if "after" not in tasks:
        return []
    previous = (tasks["task"] - 1).astype(str).where(tasks["task"] > 0, "")
    is_usual = (tasks["after"].fillna("") == previous) & (tasks["name"].fillna("") == "")
    is_usual &= (tasks["placement"] == "split") & (tasks["result_bits"] == 0)
    return list(tasks.loc[~is_usual, "job"].unique())


def task_labels(tasks: pd.DataFrame) -> list[str]:
    """A task without a name goes by its number."""
    names = tasks["name"].fillna("")
    return short_labels(name or str(n) for name, n in zip(names, tasks["task"], strict=True))


def short_labels(names: Iterable[str]) -> list[str]:
    """On one line. A long name keeps both ends, since it is often the last that differs."""
    half = _LONGEST_LABEL // 2
    lines = (" ".join(name.split()) for name in names)
    return [s if len(s) <= _LONGEST_LABEL else f"{s[:half]}…{s[1 - half :]}" for s in lines]
