"""Means and paired differences over replications, with 95% intervals."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from hetnet_des.report.figures.series import HIGH, LOW
from hetnet_des.results.statistics.intervals import HIGH_QUANTILE, interval

_NO_WIDTH = 1e-12  # all that rounding leaves of an interval when the runs agree exactly


def mean_intervals(runs: pd.DataFrame, keys: Sequence[str], metrics: Sequence[str]) -> pd.DataFrame:
    """A row for each combination of `keys`: each metric's mean, and Student's t interval.

    For n values with standard deviation s, that is mean ± t·s / √n, with n − 1 degrees of freedom.
    The rows of `runs` with the same keys must be independent. Missing values are left out, and
    fewer than two values give no interval.
    """
    values = runs[list(metrics)].astype(float)
    groups = values.groupby([runs[key] for key in keys] or np.zeros(len(runs)), sort=False)
    mean, count = groups.mean(), groups.count()
    margin = groups.sem() * stdtrit(count.where(count > 1).to_numpy(float) - 1, HIGH_QUANTILE)
    columns = {"replications": groups.size()}
    for name in metrics:
        columns[name] = mean[name]
        columns[name + LOW] = mean[name] - margin[name]
        columns[name + HIGH] = mean[name] + margin[name]
    return pd.DataFrame(columns).reset_index(drop=not keys)


def point_summaries(
    runs: pd.DataFrame,
    keys: Sequence[str],
    metrics: Sequence[str],
    unseen: Sequence[Mapping[str, float]],
) -> pd.DataFrame:
    """`mean_intervals`, with the intervals of shares kept within [0, 1].

    Runs with exactly the same share, as when none misses a job, prove no certainty. They get the
    Clopper-Pearson interval for all their jobs, reaching down by each point's `unseen` at least,
    which is by the start of a column's name: `groups.NAME.`, or nothing for all jobs. A few misses
    prove no more than none, so no measured share's interval starts above 1 − `unseen`.
    """
    summary = mean_intervals(runs, keys, metrics)
    for name in (name for name in metrics if name.endswith(("on_time_share", "satisfied_share"))):
        ends, group = [name + LOW, name + HIGH], name[: name.rfind(".") + 1]
        jobs = summary[group + "jobs"] * summary["replications"] * ("satisfied" not in name)
        jobs = jobs.clip(lower=summary["replications"])
        summary[ends] = summary[ends].clip(0, 1)
        for point in summary.index[summary[name + HIGH] - summary[name + LOW] < _NO_WIDTH]:
            share = summary[name][point]
            summary.loc[point, ends] = interval(share, jobs[point], unseen[point][group])
        if name == group + "on_time_share":
            most = [1 - own[group] for own in unseen]
            summary[name + LOW] = np.minimum(summary[name + LOW], most)
    return summary


def paired_differences(
    runs: pd.DataFrame,
    compared: str,
    values: Sequence[object],
    keys: Sequence[str],
    metrics: Sequence[str],
) -> pd.DataFrame:
    """Each of `values` in the column `compared`, minus each earlier one, its `baseline`.

    Runs are paired by `keys` and replication, so what their random numbers share cancels.
    """
    indexed = runs.set_index([*keys, "replication"])
    sides = [indexed.loc[indexed[compared] == value, list(metrics)] for value in values]
    tables = []
    for first, second in combinations(range(len(values)), 2):
        later, baseline = sides[second].align(sides[first], join="inner", axis=0)
        table = mean_intervals((later - baseline).reset_index(), keys, metrics)
        table.insert(len(keys), compared, pd.Series([values[second]] * len(table)))
        table.insert(len(keys) + 1, "baseline", pd.Series([values[first]] * len(table)))
        tables += [table] if len(table) else []
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
