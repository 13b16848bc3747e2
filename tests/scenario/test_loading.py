import pytest
from helpers.build import scenario
from hypothesis import given
from hypothesis import strategies as st

import hetnet_des as hd
from hetnet_des.scenario import units
from hetnet_des.scenario.loading import bundled_scenarios, scenario_yaml


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_text(text, encoding)
        return hd.load_scenario(tmp_path / "s.yaml")

    return load


def test_the_paper_scenario_holds_section_iv_in_si_units():
    paper = hd.load_scenario("paper")
    assert (paper.macro.bandwidth, paper.small_cells.cpu, paper.backhaul.rate) == (1e7, 2e10, 1e9)
    assert paper.channel.noise == pytest.approx(1e-14, rel=1e-15, abs=0)
    assert paper.workload.size.values == (1.6e6, 4e6)
    assert (paper.macro.energy_per_cycle, paper.users.capacitance.values) == (1e-9, (1e-25,))


def test_an_almost_empty_file_runs_as_paper_does(load):
    short = {"periods": 2, "users.count": 5}
    plain = hd.simulate(load("periods: 2\nusers: {count: 5}"))
    assert plain.jobs.equals(hd.simulate(hd.load_scenario("paper", short)).jobs)


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_resolved_scenario_loads_as_itself(load, name):
    assert load(scenario_yaml(hd.load_scenario(name))) == hd.load_scenario(name)


@given(st.floats(1e-20, 1e3))
def test_a_written_quantity_reads_back_exactly(watts):
    quantity = units.Quantity(units.POWER, 0, 1e3)
    assert quantity.read(quantity.write(watts)) == watts


@pytest.mark.parametrize(
    ("dimension", "text", "value"),
    [
        (units.FREQUENCY, "10MHz", 1e7),
        (units.DATA, "1 KB", 8000),
        (units.DATA, "1 KiB", 8192),
        (units.DATA, "2 MB", 16e6),
        (units.DATA, "2 Mbit", 2e6),
        (units.DATA_RATE, "3 Mbps", 3e6),
        (units.DATA_RATE, "3 Mbit/s", 3e6),
        (units.POWER, "20 dBm", 0.1),
        (units.POWER, "−30 dBm", 1e-6),
        (units.TIME, "5 µs", 5e-6),
        (units.SPEED, "36 km/h", 10),
    ],
)
def test_units_are_read_as_people_spell_them(dimension, text, value):
    assert units.Quantity(dimension, 0, 1e15).read(text) == pytest.approx(value, rel=1e-15, abs=0)


def test_a_file_extends_another_that_lies_beside_it(load, tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "a.yaml").write_text("extends: b.yaml\nusers: {count: 7}")
    (tmp_path / "base" / "b.yaml").write_text("extends: loaded\nusers: {count: 3, cpu: 2 GHz}")
    loaded = load("extends: base/a.yaml\nworkload: {size: {exponential: 1 KB}}")
    assert (loaded.users.count, loaded.users.cpu.values) == (7, (2e9,))
    assert (loaded.workload.deadline.values, loaded.workload.size.kind) == ((2.5, 4), "exponential")


def test_a_group_inherits_all_that_it_does_not_name():
    groups = {"a": {"share": 2}, "b": {"workload": {"tasks": 5}}, "c": {"share": 0.001}}
    a, b = scenario(groups=groups, workload__interval="4 s").populations(10)
    assert (a.members, b.members) == (range(7), range(7, 10))
    assert (a.workload.tasks, b.workload.tasks, b.interval_s) == (3, 5, 4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_encoding_makes_no_difference(load, encoding):
    text = "# café\r\nchannel:\r\n  coherence_time: 500 µs\r\n"
    assert load(text, encoding).channel.coherence_time == 5e-4


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nperiod_s: 3", ":2: period_s: unknown key. Did you mean 'periods?'"),
        ("users:\n  cout: 3", ":2: users.cout: unknown key. Did you mean 'count'"),
        ("macro:\n  bandwidth: 10", ":2: macro.bandwidth: 10 needs a unit.*MHz"),
        ("macro: {bandwidth: 10 mW}", ":1: macro.bandwidth: the unit 'mW' does not fit.*MHz"),
        ("workload: {size: 2 mb}", ":1: workload.size: the unit 'mb' is ambiguous"),
        ("users: {capacitance: .nan}", ":1: users.capacitance: nan is not a finite number"),
        ("users: {count: -4}", ":1: users.count: found -4. Use a whole number from 1"),
        ("users: {count: 1000000000}", ":1: users.count: .* to 10,000"),
        ("periods: 1000000\nusers: {count: 9999}", ":1: periods: .*past the limit"),
        ("workload:\n  deadline: {uniform: [9 s, 5 s]}", r":2: .*reversed.*\[5 s, 9 s\]"),
        ("seed: 1\nperiods: 2\nseed: 3", ":3: seed: duplicate key, first on line 1"),
        ("extends: s.yaml", ":1: extends: this makes a cycle"),
        ("extends: papr", ":1: extends: .*Did you mean 'paper'"),
        ("policy: {name: jauco}", ":1: policy.name: .*Did you mean 'juaco'"),
        ("channel: {fading: raleigh}", ":1: channel.fading: .*Did you mean 'rayleigh'"),
        ("format: 2\nnovelty: 1", ":1: format: this version reads format 1"),
        ("users:\n\tcount: 3", ":2: not valid YAML.*not tabs"),
        ("warm_up: 200 s", ":1: warm_up: it covers the whole run"),
        ("groups:\n  a:\n    mobility: {sped: 1 m/s}", ":3: groups.a.mobility.sped: .*'speed'"),
        ("groups:\n  a: {workload: {arrivals: x}}", ":2: groups.a.workload.arrivals: .*poisson"),
        ("backhaul:\n  links: [{between: [1, 2]}]", ":2: .*cell 1 has no way to the macro"),
        ("outages:\n  scheduled: [{cell: 7, start: 0 s, duration: 1 s}]", ":2: .*no cell 7"),
        ("mobility: {model: random_waypoint, speed: {uniform: [0 m/s, 1 m/s]}}", ":1: .*slows"),
        ("period: 10 us", ":1: period: a job would be planned 750,000 times"),
        ("users: {max_power: {normal: [20 dBm, 3 dBm]}}", ":1: .*'dBm' does not fit"),
        (BOMB, ":1: .*past the limit"),
    ],
    ids=lambda text: text[:24],
)
def test_bad_input_is_refused_with_file_line_key_and_advice(load, text, message):
    with pytest.raises(hd.InputError, match=f"s.yaml{message}"):
        load(text)


def test_a_setting_without_its_switch_is_pointed_out(load):
    with pytest.warns(UserWarning, match="s.yaml:1: mobility.speed has no effect"):
        load("mobility: {speed: 30 km/h}")


def test_a_dotted_key_changes_one_part_of_a_distribution_and_a_mapping_replaces_it():
    first = {"workload.deadline": {"normal": ["6 s", "1 s"], "min": "5 s"}}
    part = hd.load_scenario("paper", first | {"workload.deadline.normal": ["7 s", "1 s"]})
    whole = hd.load_scenario(
        "paper", first | {"workload": {"deadline": {"normal": ["7 s", "1 s"]}}}
    )
    assert part.workload.deadline.values == whole.workload.deadline.values == (7, 1)
    assert (part.workload.deadline.low, whole.workload.deadline.low) == (5, 1e-6)


def test_a_mistyped_group_is_pointed_out():
    with pytest.warns(UserWarning, match="adds the group 'car' to: crowd, cars"):
        scenario("hotspot", groups__car__users__cpu="2 GHz")
