"""A run whose jobs are graphs, in its figures and files."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers.build import scenario
from matplotlib.colors import to_hex

import hetnet_des as hd
from hetnet_des.report.chrome_trace import write_chrome_trace
from hetnet_des.report.figures import style
from hetnet_des.report.figures.timeline import timeline
from hetnet_des.report.pages.run import run_page

NAMES = ["007", "=1+1", "$a^$ <b>", "NA"]
GRAPH = {
    NAMES[0]: {"placement": "device", "size": "10 KB"},
    NAMES[1]: {"after": NAMES[0], "placement": "whole", "result": "100 KB"},
    NAMES[2]: {"after": NAMES[0]},
    NAMES[3]: {"after": NAMES[1:3], "placement": "device", "size": "10 KB"},
}


@pytest.fixture(scope="module")
def result():
    settings = {"users__receive_power": "0.1 W", "workload__graph": GRAPH, "policy__name": "fo"}
    return hd.simulate(scenario(users__count=1, periods=1, **settings))


def test_the_graph_has_its_edges_its_names_as_text_and_each_places_share(result):
    [axes] = result.plot("task_graph").axes
    texts = [text for text in axes.texts if not text.get_text().endswith("%")]
    assert [text.get_text() for text in texts] == NAMES
    assert not any(text.get_parse_math() for text in texts)
    assert len(axes.collections[0].get_paths()) == 4
    widths = pd.Series({bar: bar.get_width() for bar in axes.patches})
    drawn = widths.groupby(lambda bar: to_hex(bar.get_facecolor())).sum() / widths.sum()
    on_device = (result.tasks["local_bits"] / result.tasks["bits"]).mean()
    assert 0.5 <= on_device < 1
    assert drawn[style.STAGE_COLOURS["device_cpu"]] == pytest.approx(on_device)


def test_the_timeline_has_a_lane_for_each_stage_whose_bars_add_up_to_its_busy_time(result):
    axes = timeline(result, result.jobs).axes[0]
    boxes = [p.get_extents() for bars in axes.collections for p in bars.get_paths()]
    widths = pd.DataFrame([(b.y0, b.width) for b in boxes if b.height], columns=["lane", "width"])
    busy_s = result.tasks.filter(regex="_s$").sum()
    network_s = busy_s[["small_cell_s", "backhaul_s", "macro_s"]].sum()
    expected = [busy_s["device_cpu_s"], busy_s["radio_s"], network_s, busy_s["downlink_s"]]
    np.testing.assert_allclose(widths.groupby("lane")["width"].sum(), expected)


def test_names_and_edges_come_back_from_the_folder_as_text(result, saved):
    folder = saved(result)
    tasks = hd.load_result(folder).tasks
    assert (list(tasks["name"]), list(tasks["after"])) == (NAMES, ["", "0", "0", "1 2"])
    assert "task_graph" in [picture.name for picture in run_page(folder).pictures()]
    events = json.loads(write_chrome_trace(folder).read_text())["traceEvents"]
    assert ("downlink", "job 0, task 1 (=1+1)") in [(e.get("cat"), e["name"]) for e in events]
