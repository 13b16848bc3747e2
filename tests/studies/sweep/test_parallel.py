import json
import subprocess
import warnings
from contextlib import ExitStack, contextmanager

import pytest
from helpers.sweeps import rigged, saved_runs, started, tables, tiny, wait_until

from hetnet_des import InputError
from hetnet_des.studies.sweep import cluster, runner, sweep
from hetnet_des.studies.sweep.study_file import load_study
from hetnet_des.studies.sweep.sweeping import run_study
from hetnet_des.studies.sweep.worker import execute

POLICIES = {"policy.name": ["juaco", "local"]}


def test_the_order_of_completion_changes_nothing(tmp_path, monkeypatch):
    sweep(tiny(POLICIES, 3), out=tmp_path / "a", jobs=1)
    monkeypatch.setattr(
        runner, "run_locally", lambda requests, *_: (execute(o) for o in requests[::-1])
    )
    sweep(tiny(POLICIES, 3), out=tmp_path / "b", jobs=1)
    assert tables(tmp_path / "a") == tables(tmp_path / "b")


def test_a_failing_run_is_listed_and_tried_again_next_time(tmp_path, executed):
    study = rigged(tiny(POLICIES), {"mishap": "raise"}, {})
    run_study(study, tmp_path, 1)
    result = run_study(study, tmp_path, 1)
    assert len(executed) == 4 + 2
    assert result.summary["replications"].tolist() == [0, 2]
    assert set(result.failures["error"]) == {"ZeroDivisionError: no users left"}
    assert result.failures["command"][1] == study.points[0].command(1)


def test_a_run_that_kills_its_process_fails_alone():
    study = rigged(tiny({"users.count": [1, 2, 3, 4, 5, 6]}, 1), {"mishap": "die"}, *[{}] * 5)
    result = run_study(study, None, 2)
    assert result.failures["users.count"].tolist() == [1]
    assert "process died" in result.failures["error"][0]
    assert result.runs["jobs"].tolist() == [2, 3, 4, 5, 6]


@contextmanager
def dask_process(folder, *arguments):
    folder.mkdir()
    common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    process = started("dask", *arguments, *common, cwd=folder, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_dask_survives_a_killed_worker_and_needs_no_shared_disk(tmp_path):
    distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    deadlines, contact = tmp_path / "deadlines.txt", tmp_path / "scheduler.json"
    deadlines.write_text("6 s")
    extras = [{"deadlines": deadlines, "mishap": "dawdle"}, {"deadlines": deadlines}]
    study = rigged(tiny(POLICIES, 6), *extras)
    run_study(study, tmp_path / "alone", 1)

    with ExitStack() as stack:
        listening = ("--port", 0, "--scheduler-file", contact)
        scheduler = stack.enter_context(dask_process(tmp_path / "s", "scheduler", *listening))
        options = ("--scheduler-file", contact, "--no-nanny", "--nthreads", 1, "--local-directory")
        workers = [
            stack.enter_context(dask_process(tmp_path / name, "worker", *options, tmp_path / name))
            for name in ("w1", "w2")
        ]
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        @contextmanager
        def sabotage(*_):
            def after_a_run():
                deadlines.unlink(missing_ok=True)
                if len(saved_runs(tmp_path / "dask")) == 3:
                    workers[0].kill()

            yield after_a_run

        run_study(study, tmp_path / "dask", scheduler=address, progress=sabotage)
        assert workers[0].poll() is not None
        assert tables(tmp_path / "dask") == tables(tmp_path / "alone")

        @contextmanager
        def lose_scheduler(*_):
            yield scheduler.kill

        slow = rigged(tiny(replications=20), {"mishap": "dawdle"})
        with pytest.raises(ConnectionError, match="was lost"):
            run_study(slow, tmp_path / "lost", scheduler=address, progress=lose_scheduler)
        assert saved_runs(tmp_path / "lost")


def test_dask_blames_only_the_deadly_run_and_says_when_no_worker_is_left(monkeypatch):
    """One worker in this process. It is replaced only when the sweep has said that it is gone."""
    distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")
    monkeypatch.setattr(cluster, "WORKER_CHECK_INTERVAL_S", 0.02)
    monkeypatch.setattr(cluster, "REMINDER_INTERVAL_S", 0)
    deaths, said, workers = [], [], []
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=0,
            processes=False,
            protocol="tcp",
            scheduler_kwargs={"allowed_failures": 0, "dashboard": False},
            **options,
        ) as local,
        warnings.catch_warnings(action="always"),
    ):

        def execute_or_die(request):
            if request.scenario.users.count == 1:
                worker = local.scheduler.workers[distributed.get_worker().address]
                deaths.append(len(worker.processing))
                local.sync(local.scheduler.remove_worker, worker.address, stimulus_id="death")
            return execute(request)

        async def start_worker():
            workers.append(await distributed.Worker(local.scheduler_address, nthreads=1, **options))

        def replace_worker(message, *_):
            if "has no workers" in str(message):
                said.append(str(message))
                local.sync(start_worker)

        monkeypatch.setattr(cluster, "execute", execute_or_die)
        warnings.showwarning = replace_worker
        study = load_study(tiny({"users.count": [2, 1, 3, 4]}, 1))
        result = run_study(study, None, scheduler=local.scheduler_address)
        local.sync(workers[-1].close)

    assert deaths[0] > deaths[1] == 1  # first with other runs waiting at its worker, then alone
    assert "no workers yet" in said[0]
    assert "no workers left" in said[1]
    assert result.failures["users.count"].tolist() == [1]
    assert "process died" in result.failures["error"][0]
    assert result.runs["jobs"].tolist() == [2, 3, 4]


@pytest.mark.parametrize("options", [{"jobs": 0}, {"scheduler": " "}, {"scheduler": "no://where"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        sweep(tiny(), **options)
