import errno
import importlib
import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from helpers.sweeps import rigged, saved_runs, tables, tiny

from hetnet_des import InputError
from hetnet_des.studies.sweep import fingerprint, sweep
from hetnet_des.studies.sweep.folder import locked_folder
from hetnet_des.studies.sweep.input_files import content_path, packed
from hetnet_des.studies.sweep.sweeping import run_study


def test_more_values_and_replications_reuse_what_is_saved(tmp_path, executed):
    sweep(tiny({"period": ["10 s"]}), out=tmp_path / "a", jobs=1)
    larger = tiny({"period": ["20 s", "10000 ms"]}, replications=3)
    sweep(larger, out=tmp_path / "a", jobs=1)
    assert len(executed) == 6
    sweep(larger, out=tmp_path / "b", jobs=1)
    assert tables(tmp_path / "a") == tables(tmp_path / "b")


def test_a_changed_scenario_or_version_is_not_mixed_in(tmp_path, executed, monkeypatch):
    sweep(tiny(), out=tmp_path, jobs=1)
    assert set(sweep(tiny(periods=2), out=tmp_path, jobs=1).runs["jobs"]) == {6}
    later = fingerprint.versions() | {"hetnet-des": "99"}
    monkeypatch.setattr(fingerprint, "versions", lambda: later)
    sweep(tiny(periods=2), out=tmp_path, jobs=1)
    assert len(executed) == 6


def test_an_input_file_counts_by_its_content_not_its_place(tmp_path, executed):
    def completion_s(folder, text):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "d.txt").write_text(text)
        study = rigged(tiny(), {"deadlines": tmp_path / folder / "d.txt"})
        return run_study(study, tmp_path / "out", 1).summary["mean_completion_s"][0]

    # `local` takes exactly as long as the deadline allows.
    assert completion_s("a", "6 s") == completion_s("b", "6 s") == pytest.approx(6)
    assert len(executed) == 2
    assert completion_s("c", "7 s") == pytest.approx(7)


def test_a_run_whose_input_changed_under_it_is_not_saved(tmp_path):
    (tmp_path / "d.txt").write_text("6 s")
    study = rigged(tiny(), {"deadlines": tmp_path / "d.txt", "mishap": "edit"})
    assert "changed during the sweep" in run_study(study, tmp_path / "out", 1).failures["error"][0]
    assert not saved_runs(tmp_path / "out")


def test_a_missing_input_file_is_refused_before_anything_runs(tmp_path):
    with pytest.raises(InputError, match=r"gone\.txt: cannot be read"):
        run_study(rigged(tiny(), {"deadlines": tmp_path / "gone.txt"}), tmp_path / "out", 1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("tail", ["taxis", "taxis/*/*.txt", "ta*/**"])
def test_a_folder_or_pattern_stands_for_its_files(tmp_path, tail):
    here = tmp_path / "here [1]"
    for name in ("a", "b"):
        (here / "taxis" / name).mkdir(parents=True)
        (here / "taxis" / name / "1.txt").write_text(name)
    there = packed(here / tail).unpacked(tmp_path / "there")
    assert sorted(path.read_text() for path in (tmp_path / "there").rglob("*.txt")) == ["a", "b"]
    assert content_path(there) == content_path(here / tail)
    shutil.rmtree(here / "taxis" / "b")
    assert content_path(there) != content_path(here / tail)


def test_geolifes_files_keep_their_person(tmp_path):
    folder = tmp_path / "Data" / "017" / "Trajectory"
    folder.mkdir(parents=True)
    (folder / "a.plt").write_text("a")
    there = packed(folder / "*.plt").unpacked(tmp_path / "there")
    assert there.with_name("a.plt").read_text() == "a"
    assert (there.parent.parent.name, content_path(there)) == (
        "017",
        content_path(folder / "*.plt"),
    )


def test_an_edited_policy_is_run_again(tmp_path, executed, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = "import hetnet_des as hd\nplan = lambda snapshot: hd.solve(snapshot, '{}')"
    study = tiny(**{"policy.name": "edited_policy:plan"})
    (tmp_path / "edited_policy.py").write_text(source.format("local"))
    for _ in range(2):
        before = sweep(study, out=tmp_path / "out", jobs=1).runs
    (tmp_path / "edited_policy.py").write_text(source.format("fo"))
    importlib.reload(sys.modules["edited_policy"])
    after = sweep(study, out=tmp_path / "out", jobs=1).runs
    assert len(executed) == 4
    radio = "energy_per_job_by_part_j.radio"
    assert before[radio].max() == 0 < after[radio].min()


@pytest.mark.parametrize("key", ["policy.name", "mobility.model", "channel.path_loss"])
def test_code_that_cannot_be_imported_is_refused_before_anything_runs(key, executed):
    with pytest.raises(InputError, match="cannot be imported"):
        sweep(tiny({key: ["absent_module:f"]}), jobs=1)
    assert not executed


def test_after_a_full_disk_only_the_rest_is_run(tmp_path, executed, monkeypatch):
    def fsync(_):
        if len(executed) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="No space"):
        sweep(tiny(replications=4), out=tmp_path, jobs=1)
    assert len(saved_runs(tmp_path)) == 2
    assert not [*tmp_path.rglob(".incomplete*")]
    assert len(sweep(tiny(replications=4), out=tmp_path, jobs=1).runs) == 4
    assert len(executed) == 3 + 2


@pytest.mark.parametrize("damage", [b"", b'{"summary": {"jo', b"[]", b"\xff\x00\x00"])
def test_a_damaged_saved_run_is_done_again(tmp_path, executed, damage):
    sweep(tiny(), out=tmp_path, jobs=1)
    before = tables(tmp_path)
    saved_runs(tmp_path)[0].write_bytes(damage)
    sweep(tiny(), out=tmp_path, jobs=1)
    assert (len(executed), tables(tmp_path)) == (3, before)


def test_a_folder_takes_one_sweep_at_a_time(tmp_path):
    with locked_folder(tmp_path), pytest.raises(InputError, match="another sweep is running"):
        sweep(tiny(), out=tmp_path, jobs=1)
    assert len(sweep(tiny(), out=tmp_path, jobs=1).runs) == 2


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_without_flock_the_advice_clears_another_hosts_marker(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    (tmp_path / "finished-runs").mkdir()
    (tmp_path / "finished-runs" / "lock").write_text("4321\nnode-17\n")
    with pytest.raises(InputError, match="another sweep is running") as refusal:
        sweep(tiny(), out=tmp_path, jobs=1)
    Path(re.search(r"delete (.*?): ", str(refusal.value))[1]).unlink()
    assert len(sweep(tiny(), out=tmp_path, jobs=1).runs) == 2


def test_a_folder_that_holds_something_else_is_left_alone(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        sweep(tiny(), out=tmp_path, jobs=1)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
