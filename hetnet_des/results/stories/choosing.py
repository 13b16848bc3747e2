"""The jobs that stand for a run, or for one of its users."""

from numbers import Integral

import numpy as np
import pandas as pd

from hetnet_des.support.errors import InputError
from hetnet_des.support.validation import shown

JOBS_SHOWN, _MISSES_SHOWN = 6, 4


def typical_misses(jobs: pd.DataFrame) -> pd.DataFrame:
    """For each cause, the commonest first, the miss that ran over by the median amount."""
    misses = _by_overrun(jobs[jobs["outcome"] != "on_time"])
    causes = misses.groupby(misses.get("miss_cause", misses["outcome"]).fillna("")).indices
    return misses.iloc[[rows[len(rows) // 2] for rows in sorted(causes.values(), key=len)[::-1]]]


def sample_jobs(jobs: pd.DataFrame) -> pd.DataFrame:
    """Typical misses, then other misses up to half of the rows, then jobs that were on time.

    The last are different users' if they can be, spread by the device's share of their energy.
    """
    is_good, typical = jobs["outcome"] == "on_time", typical_misses(jobs).head(_MISSES_SHOWN)
    good = jobs[is_good].drop_duplicates("user")
    good = good if len(good) >= JOBS_SHOWN else jobs[is_good]
    good = good.loc[(-good["device_cpu_j"] / good["energy_j"]).sort_values(kind="stable").index]
    others = _by_overrun(jobs[~is_good].drop(typical.index))
    room = max(JOBS_SHOWN // 2, JOBS_SHOWN - len(good)) - len(typical)
    misses = pd.concat([typical, _spread(others[::-1], room)])
    return pd.concat([misses, _spread(good, JOBS_SHOWN - len(misses))])


def shown_jobs(jobs: pd.DataFrame) -> list[int]:
    """The numbers of all that a story or a timeline of these would show."""
    return [*typical_misses(jobs)["job"], *sample_jobs(jobs)["job"]]


def asked_for(jobs: pd.DataFrame, job: object = None, user: object = None) -> pd.DataFrame:
    """One job, one user's or else all that count. Raises `InputError`."""
    if job is not None and user is not None:
        raise InputError("a job and a user were both named. Name one of them.")
    for name, number in (("job", job), ("user", user)):
        if number is None:
            continue
        is_whole = isinstance(number, Integral) and not isinstance(number, bool)
        if is_whole and (jobs[name] == number).any():
            return jobs[jobs[name] == number]
        known = f"are numbered {jobs[name].min():,} to {jobs[name].max():,}"
        raise InputError(
            f"this run has no {'job' if name == 'job' else 'job of user'} {shown(number)}. "
            + (
                f"Its {name}s{' with jobs' * (name == 'user')} {known}."
                if len(jobs)
                else "It has none."
            )
        )
    return jobs[~jobs["warm_up"].astype(bool)]


def _by_overrun(jobs: pd.DataFrame) -> pd.DataFrame:
    """Those that never ended come last, by how far they got."""
    overrun = (jobs["completion_s"] / jobs["deadline_s"]).to_numpy(float)
    return jobs.iloc[np.lexsort((jobs["energy_j"].to_numpy(float), overrun))]


def _spread(jobs: pd.DataFrame, count: int) -> pd.DataFrame:
    places = np.linspace(0, len(jobs) - 1, max(0, min(count, len(jobs))))
    return jobs.iloc[places.round().astype(int)]
