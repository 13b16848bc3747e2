"""A column of dependencies is never passed over."""

import pytest
from helpers.files import inspected
from hypothesis import given
from hypothesis import strategies as st

from hetnet_des.support.errors import InputError


def job(heading, links):
    """`links` maps each task's name to its cell. A task's size in bits is its row's number."""
    rows = (f'u,0,5,{n},1e3,{name},"{cell}"' for n, (name, cell) in enumerate(links.items(), 1))
    return "\n".join([f"user,release,deadline,bits,cycles,task,{heading}", *rows])


@pytest.mark.parametrize(
    ("heading", "links"),
    [
        ("parents", {"c": "b", "a": "", "b": "a"}),
        ("Depends On", {"c": "['a', 'b']", "a": "[]", "b": "['a']"}),
        ("predecessor_ids", {"0": "2.0", "1": "-1", "2": "1.0"}),
        ("after", {"3": "1 2", "1": "0", "2": "1"}),
        ("nextTask", {"draw it": "-", "look": "think hard", "think hard": "draw it"}),
    ],
)
def test_a_chain_sets_the_order_under_any_usual_name(table, heading, links):
    [found], warnings = inspected(table(job(heading, links)))
    assert (found.bits, warnings) == ([2, 3, 1], "")


@given(st.permutations(range(6)))
def test_any_chain_is_put_in_its_order(table, order):
    parent = dict(zip(order, ["", *order], strict=False))
    [found], _ = inspected(table(job("parent", {task: parent[task] for task in range(6)})))
    assert found.bits == [task + 1 for task in order]


@pytest.mark.parametrize(
    ("heading", "links", "names", "after"),
    [
        ("parents", {"d": "b;c;b", "a": "", "c": "a", "b": "a"}, "acbd", [(), (0,), (0,), (1, 2)]),
        ("deps", {"a": "", "b": ""}, "ab", [(), ()]),
        ("children", {"b": "", "a": "b|c", "c": ""}, "abc", [(), (0,), (0,)]),
    ],
)
def test_a_graph_keeps_its_edges_and_as_much_of_its_order_as_they_allow(
    table, heading, links, names, after
):
    [found], warnings = inspected(table(job(heading, links)))
    assert (found.names, found.after, warnings) == (tuple(names), tuple(after), "")
    assert found.bits == [1 + list(links).index(name) for name in names]


@pytest.mark.parametrize(
    ("heading", "links", "cause"),
    [
        ("prerequisites", {"a": "c", "b": "a", "c": "b"}, ":4: .*'a' -> 'b' -> 'c' -> 'a'"),
        ("parents", {"a": "", "b": "b"}, ":3: .*'b' comes after itself"),
        ("parents", {"a": "", "b": "z"}, ":3: .*'z' is no task of this job"),
    ],
)
def test_a_bad_link_stops_unless_the_column_is_switched_off(table, heading, links, cause):
    path = table(job(heading, links))
    with pytest.raises(InputError, match=f"{cause}.*parents=none"):
        inspected(path)
    [found], _ = inspected(path, columns={"parents": "none"})
    assert found.bits == list(range(1, len(links) + 1))


def test_a_row_of_numbered_tasks_may_have_numbered_parents(table):
    header = "user,release,deadline,bits_1,cycles_1,parents_1,bits_2,cycles_2,parents_2\n"
    assert inspected(table(header + "u,0,5,1,9,2,2,9,"))[0][0].bits == [2, 1]
    assert inspected(table(header + "u,0,5,1,9,,2,9,"))[0][0].after == ((), ())


@pytest.mark.parametrize(
    ("heading", "said"),
    [
        ("gate", "parents=gate"),
        ("workflow", "job=workflow"),
        ("result", "result=result"),
        ("placement", "placement=placement"),
    ],
)
def test_an_unused_column_that_may_matter_is_pointed_out(table, heading, said):
    assert said in inspected(table(job(heading, {"1": "", "2": "1", "3": "1"})))[1]


def test_rows_with_one_release_and_two_deadlines_are_two_jobs(table):
    jobs, warnings = inspected(table("user,release,deadline,bits,cycles\nu,0,5,1,9\nu,0,6,2,9"))
    assert [(job.deadline_s, job.bits) for job in jobs] == [(5, [1]), (6, [2])]
    assert "t.csv:3: has the user and release time of an earlier row" in warnings
