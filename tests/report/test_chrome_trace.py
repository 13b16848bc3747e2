import json

import pandas as pd
import pytest
from helpers.build import scenario

import hetnet_des as hd
from hetnet_des.report.chrome_trace import write_chrome_trace


def events_of(folder):
    return pd.DataFrame(json.loads(write_chrome_trace(folder).read_text())["traceEvents"])


def test_the_slices_add_up_to_the_tasks_busy_times(moving, saved):
    total_us = events_of(saved(moving)).groupby("cat")["dur"].sum()
    # Each of some hundred slices is rounded to a nanosecond.
    for stage in ("device_cpu", "radio", "small_cell", "macro"):
        assert total_us[stage] == pytest.approx(1e6 * moving.tasks[f"{stage}_s"].sum(), abs=1)
    assert total_us["job"] == pytest.approx(1e6 * moving.jobs["completion_s"].sum(), abs=1)


@pytest.mark.filterwarnings("ignore:.*unfinished")
def test_queued_and_unfinished_jobs_never_overlap_on_a_named_thread(saved):
    result = hd.simulate(scenario(users__count=2, periods=6, period="2 s", drain="0 s"))
    events = events_of(saved(result))
    slices = events[events["ph"] == "X"]
    assert result.summary["outcomes"]["unfinished"] > 0
    assert (slices["cat"] == "job").sum() == len(result.jobs)
    assert set(slices["tid"]) == set(events.loc[events["name"] == "thread_name", "tid"])
    for _, thread in slices.groupby("tid"):
        start_ns, length_ns = ((1000 * thread[key]).round().to_numpy() for key in ("ts", "dur"))
        assert (start_ns[1:] >= (start_ns + length_ns)[:-1]).all()
