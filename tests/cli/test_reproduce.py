from pathlib import Path

import pandas as pd
import pytest

from hetnet_des.studies.reproduction import design
from hetnet_des.studies.sweep.study_file import bundled_studies, load_study


def test_reproduce_saves_means_of_its_draws_and_a_page_that_can_be_rebuilt(command, monkeypatch):
    tiny = design.Design(2, 1, (2, 3), fig3_users=2, fig5_users=2, fig5_tasks=(2, 3))
    monkeypatch.setattr(design, "QUICK", tiny)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    ended = command("reproduce", "--quick", "--out", "a")
    assert ended.status == 0
    assert "With juaco-printed" in ended.out

    draws, fig3, fig4 = (pd.read_csv(f"a/{name}.csv") for name in ("draws", "fig3", "fig4"))
    means = draws[draws["tasks"] == 3].groupby(["policy", "users"])["energy_j"].mean()
    assert fig4.set_index(["policy", "users"])["energy_j"].to_dict() == pytest.approx(dict(means))
    assert set(fig4["policy"]) == set(design.SERIES)
    one = draws.query("users == 3 and seed == 2").set_index("policy")
    assert one.at["local", "gap"] == pytest.approx(
        one["energy_j"]["local"] / one["energy_j"]["bound"] - 1
    )
    outer = fig3[(fig3["loop"] == "outer") & (fig3["start"] == design.PAPER_START)]
    for policy, rounds in outer.groupby("policy"):
        assert rounds["energy_j"].iloc[-1] == pytest.approx(means[policy, 2])
    assert sorted(path.suffix for path in Path("a/plots").iterdir()) == [".pdf"] * 3 + [".png"] * 3

    page = Path("a/report.html").read_bytes()
    Path("a/report.html").unlink()
    assert command("report", "a").status == 0
    assert Path("a/report.html").read_bytes() == page


def test_reproduce_keeps_an_earlier_result(command):
    Path("a").mkdir()
    Path("a/claims.csv").write_text("mine")
    assert command("reproduce", "--out", "a").status == 2
    assert Path("a/claims.csv").read_text() == "mine"


def test_the_bundled_studies_load():
    assert set(bundled_studies()) >= {"coherence", "mobility", "reliability"}
    assert all(len(load_study(name).points) > 1 for name in bundled_studies())
