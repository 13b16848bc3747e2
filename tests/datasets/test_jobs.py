"""Workload tables, and how their users meet the scenario's."""

import pytest
from helpers.files import placed, write

from hetnet_des.datasets.jobs import jobs_by_user
from hetnet_des.scenario.sources import WorkloadSource
from hetnet_des.support.errors import InputError

HEADER = "user,release,deadline,size,cycles\n"


@pytest.fixture
def jobs(tmp_path):
    def read(text, where=None, users=2, **settings):
        source = WorkloadSource(file=write(tmp_path / "jobs.csv", text), **settings)
        return [
            [(job.release_s, job.deadline_s, job.bits, job.cycles_per_bit) for job in own]
            for own in jobs_by_user(source, where, users)
        ]

    return read


def test_tasks_are_grouped_by_job_and_put_in_their_order(jobs):
    text = "job,task,user,arrival_time,deadline_ms,size,cycles/bit\n"
    text += "a,10,1,3,500,1 KiB,7\nb,1,1,0.5,500,1 Mbit,9\na,2,1,3,500,1MB,8"
    assert jobs(text) == [[], [(0.5, 0.5, [1e6], [9]), (3, 0.5, [8e6, 8192], [8, 7])]]


def test_users_and_tasks_keep_their_numbers_when_written_with_a_point(jobs):
    text = "user,task,release,deadline,bits,cycles\n1.0,2.0,0,5,2,2\n1.0,1.0,0,5,1,1"
    assert jobs(text) == [[], [(0, 5, [1, 2], [1, 1])]]


def test_clock_times_are_on_the_traces_clock_and_ids_are_the_traces(jobs, tmp_path):
    rows = [f"{car},2008-02-13 12:00:{s},500,600" for car in (7, 0) for s in (10 + car, 50)]
    where = placed(mobility=write(tmp_path / "t.csv", "\n".join(["id,time,x,y", *rows])))
    text = HEADER + "7,2008-02-13 12:00:30,2008-02-13 12:00:34,1 kbit,2 Mcycles\n"
    with pytest.warns(UserWarning, match="1 user not in the run: 1"):
        found = jobs(text + text.splitlines()[1].replace("7,", "1,", 1), where)
    assert found == [[], [(20, 4, [1000], [2000])]]


def test_mb_is_ambiguous_until_the_unit_is_stated(jobs):
    text = "user,release,deadline,size_mb,cycles\n0,0,5,2,1.6e9"
    with pytest.raises(InputError, match=r"'mb' is ambiguous.*workload.units.size"):
        jobs(text)
    assert jobs(text, units={"size": "MB"})[0] == [(0, 5, [16e6], [100])]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0,1,5,200,1e8", "needs a unit"),
        ("0,1,-5,1 MB,1e8", "'deadline' comes to -5 s"),
        ("0,1,5,1 MB,2", "cycles a bit"),
        ("0,1,5,-1 MB,1e8", "'size' is negative"),
        ("0,1,5,1 MB,", "is empty"),
        ("0,,5,1 MB,1e8", "'release' is empty"),
        (",1,5,1 MB,1e8", "'user' is empty"),
        ("2,1,5,1 MB,1e8", "users.count"),
    ],
)
def test_a_broken_job_is_reported_with_its_line(jobs, row, cause):
    with pytest.raises(InputError, match=f"jobs.csv:3: .*{cause}"):
        jobs(f"{HEADER}0,0,5,1 MB,1e8\n{row}")


def test_a_column_named_for_its_unit_holds_the_size(jobs):
    text = "user,release,deadline,task1_bits,task1_cycles,bytes_2,cycles_2\n0,0,5,100,700,10,160"
    assert jobs(text)[0] == [(0, 5, [100, 80], [7, 2])]


def test_without_a_column_of_users_jobs_are_dealt_in_turn_by_release(jobs):
    text = "release,deadline,bits,cycles\n2,9,1,3\n0,9,1,1\n1,9,1,2"
    with pytest.warns(UserWarning, match="dealt to the users in turn"):
        assert jobs(text) == [[(0, 9, [1], [1]), (2, 9, [1], [3])], [(1, 9, [1], [2])]]


def test_a_column_that_may_hold_the_users_is_asked_about(jobs):
    with pytest.raises(InputError, match=r"holds the user.*user=phone.*user=none"):
        jobs("phone,release,deadline,bits,cycles\na,0,9,1,1")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("note\nBus 1,0,9,1,1,\nbus1,1,9,1,1,", "'user' has 'Bus 1' and 'bus1', which are read as"),
        ("job\n0,0,9,1,1,A\n0,1,9,1,1,a", "'job' has 'A' and 'a'"),
        ("runtime\n0,0,9,1,1,5", "'runtime' looks like work or size, but is not used"),
        ("state_bytes\n0,0,9,1,1,5", "'state_bytes' looks like work or size"),
    ],
)
def test_names_in_two_spellings_and_unused_work_get_a_warning(jobs, rows, said):
    with pytest.warns(UserWarning, match=said):
        jobs(f"user,release,deadline,bits,cycles,{rows}")
