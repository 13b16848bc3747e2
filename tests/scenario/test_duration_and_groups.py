from pathlib import Path

import pytest
from helpers.build import scenario, senders

import hetnet_des as hd
from hetnet_des.scenario.loading import scenario_yaml

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COUNTED = {"a": {"count": 2}, "b": {"count": 6}, "off": {"count": 0}}


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(scenario):
    Path("s.yaml").write_text(scenario_yaml(scenario))
    return "s.yaml"


def sizes(scenario):
    return {group.name: len(group.members) for group in scenario.populations(scenario.users.count)}


@pytest.mark.parametrize(("period", "periods"), [("0.3 s", 9), ("1 s", 3), ("10 s", 1)])
def test_a_duration_releases_the_same_jobs_whatever_the_period(period, periods):
    written = senders(duration="2.5 s", period=period, workload__interval="0.5 s")
    releases_s = hd.simulate(written).jobs.query("user == 1")["release_s"]
    assert written.periods == periods
    assert releases_s.tolist() == pytest.approx([0, 0.5, 1, 1.5, 2])


def test_an_ideal_run_has_a_job_for_each_period_that_starts_within_the_duration():
    summary = hd.simulate(senders(duration="2.5 s", ideal=True)).summary
    assert (summary["jobs"], summary["agreement"]["holds"]) == (2 * 3, True)


def test_a_duration_is_saved_and_gives_way_to_later_periods():
    written = senders(duration="2.1 s", period="0.7 s")
    assert written.periods == 3  # although 2.1 / 0.7 is a little over 3 in floating point
    assert hd.load_scenario(saved(written)) == written
    assert hd.load_scenario("s.yaml", {"period": "0.5 s"}).periods == 5
    assert hd.load_scenario("s.yaml", {"periods": 10}).horizon_s == pytest.approx(7)


def test_a_duration_cuts_a_job_file_short():
    rows = "".join(f"0,{release_s},0.1,10,1e6\n" for release_s in (0, 2.4, 2.5, 2.9))
    Path("jobs.csv").write_text("user,release_s,deadline_s,size_kbit,cycles\n" + rows)
    with pytest.warns(UserWarning, match="left out 2 job"):
        jobs = hd.simulate(senders(duration="2.5 s", workload__file="jobs.csv")).jobs
    assert jobs["release_s"].tolist() == [0, 2.4]


def test_an_episode_of_a_duration_ends_with_its_last_period():
    pytest.importorskip("gymnasium")
    env = hd.make_env(senders(duration="2.5 s"))
    env.reset(seed=1)
    assert [any(env.step(env.action_space.sample())[2:4]) for _ in range(3)] == [False, False, True]


def test_counts_set_the_users_and_a_later_count_scales_them():
    written = scenario(groups=COUNTED)
    assert (written.users.count, sizes(written)) == (8, {"a": 2, "b": 6})
    assert hd.load_scenario(saved(written)) == written
    assert sizes(hd.load_scenario("s.yaml", {"users.count": 20})) == {"a": 5, "b": 15}
    assert hd.load_scenario("s.yaml", {"groups.off.count": 3}).users.count == 11


def test_shares_divide_the_users_that_counts_leave():
    groups = {"a": {"share": 3}, "b": {"count": 2}, "c": {}}
    assert sizes(scenario(users__count=10, groups=groups)) == {"a": 6, "b": 2, "c": 2}


def test_counts_take_a_files_first_users_and_no_more_than_it_has():
    Path("users.csv").write_text("x_m,y_m\n0,0\n10,0\n20,0\n")
    groups = {"a": {"count": 1}, "b": {}}
    devices = hd.simulate(senders(users__file="users.csv", groups=groups)).devices
    assert devices["group"].tolist() == ["a", "b", "b"]
    for many in ({"a": {"count": 4}, "b": {}}, {"a": {"count": 4}}):
        with pytest.raises(hd.InputError, match=r"only 3|4 users, of 3"):
            hd.simulate(senders(users__file="users.csv", groups=many))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{duration: 5 s, periods: 3}", "two ways to say the same"),
        ("{duration: 1000 h, period: 1 ms}", "duration: past the limit"),
        ("groups: {a: {count: 0}}", "counts add up to 0"),
        ("groups: {a: {count: 41}, b: {}}", "only 40 users"),
        ("groups: {a: {count: -1}}", "groups.a.count"),
    ],
)
def test_what_cannot_be_is_refused(text, message):
    Path("s.yaml").write_text(text)
    with pytest.raises(hd.InputError, match=message):
        hd.load_scenario("s.yaml")


def test_a_groups_figures_are_those_of_its_jobs():
    groups = COUNTED | {"a": {"count": 2, "on_time_target": 0.9}}
    fading = {"channel__fading": "rayleigh", "macro__bandwidth": "800 kHz"}
    result = hd.simulate(senders(periods=6, groups=groups, **fading))
    found, jobs = result.summary["groups"], result.jobs.eval("hit = outcome == 'on_time'")
    for name, own in jobs.groupby("group"):
        assert found[name]["on_time_share"] == own["hit"].mean()
        assert found[name]["energy_per_job_j"] == pytest.approx(own["energy_j"].mean())
    by_user = jobs.query("group == 'a'").groupby("user")["hit"].mean()
    assert found["a"]["satisfied_share"] == (by_user >= 0.9).mean()
    assert "satisfied_share" not in found["b"]
    assert (found["off"]["jobs"], found["off"]["on_time_share"]) == (0, None)


def test_a_groups_target_gives_margins_to_that_group_only():
    margins = []

    def policy(snapshot):
        margins.append(snapshot.fade_margin)
        return hd.solve(snapshot, "po")

    groups = {"safe": {"count": 2, "on_time_target": 0.99}, "bold": {"count": 2}}
    hd.simulate(scenario(periods=1, groups=groups, workload__deadline="3 s"), policy=policy)
    assert all((margin > 1).tolist() == [True, True, False, False] for margin in margins)
    assert margins


def test_a_sweep_scales_the_counts_and_has_each_groups_figures():
    groups = {"../a b": {"count": 1}, "b": {"count": 2, "workload": {"deadline": "1 ms"}}}
    base = saved(senders(groups=groups, macro__bandwidth="1 MHz"))
    study = {"scenario": base, "vary": {"users.count": [3, 6]}, "replications": 2}
    result = hd.sweep(study, jobs=1)
    assert result.summary["groups.b.users"].tolist() == [2, 4]
    assert result.summary["groups.../a b.on_time_share"].tolist() == [1, 1]
    assert result.summary["groups.b.on_time_share"].tolist() == [0, 0]
    [axes] = result.plot("groups___%2Fa%20b_on_time_share").axes
    assert axes.get_xlabel() == "number of users"
