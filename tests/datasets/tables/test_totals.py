"""Rows of totals are left out of every kind of table, and rows that only resemble them are not."""

import pytest
from helpers.files import inspected

JOBS = "user,release,deadline,size (KB),cycles\nann,1,9,150,2e8\nann,3,7,250,1e8\n"


@pytest.mark.parametrize(
    "footer",
    [
        "Total,4,16,400,3e8",
        "GRAND TOTAL:,,,400,3e8",
        "Total (2 tasks)",
        "ann Total,4,16,400,3e8\nGesamtergebnis,4,16,400,3e8",
        "All users,3,9,400,3e8",
        ",4,16,400,3e8",
        "Mean,2,8,200,1.5e8\nMax,3,9,250,2e8",
    ],
)
def test_a_workloads_footer_is_no_user(table, footer):
    jobs, warnings = inspected(table(JOBS + footer))
    assert [(job.user, job.bits) for job in jobs] == [("ann", [1.2e6]), ("ann", [2e6])]
    assert "t.csv:4: taken for a row of totals" in warnings


@pytest.mark.parametrize(
    "text",
    [
        "x,y,note\n110,250,\n400,300,\n220,310,\n730,860,sum",
        "x,y\n110,250\n400,300\n220,310\n730,860",
        "name;x;y\nTotal;730;860\na;110;250\nb;400;300\nc;220;310",
        "n,name,x,y\n1,a,110,250\n2,b,400,300\n3,c,220,310\n4,Average,243,287",
        "name,x,y\na,110,250\nb,400,300\nc,220,310\nNetwork average,243,287",
        "name,x,y\na,110,250\nb,400,300\nc,220,310\nMin,110,250\n25%,165,275\nMax,400,310",
        "a 110 250\nb 400 300\nc 220 310\nRazem 730 860",
    ],
)
def test_a_lists_total_is_no_place(table, text):
    sites, warnings = inspected(table(text))
    assert sites.positions.tolist() == [[110, 250], [400, 300], [220, 310]]
    assert "totals" in warnings


def test_a_long_traces_unlabelled_total_is_no_point(table):
    rows = "".join(f"{t},{200 + t},300\n" for t in range(1, 1501))
    trace, _ = inspected(table(f"t,x,y\n{rows}1125750,1425750,450000"))
    assert trace.bounds[1].tolist() == [1500, 1700, 300]


@pytest.mark.parametrize(
    "text",
    [
        "id,brand,x,y\n1,Shell,110,250\n2,BP,400,300\n3,Total,220,310",
        "name,x,y\nTotal Station,110,250\nMax,400,300\nMean Street,265,275",
        "x,y\n100,200\n200,400\n300,600",
        "x,y,users\n200,300,all\n200,300,all\n400,600,all",
    ],
)
def test_names_and_round_numbers_are_not_taken_for_totals(table, text):
    sites, warnings = inspected(table(text))
    assert (len(sites.names), warnings) == (3, "")


def test_a_last_place_whose_round_numbers_are_sums_is_read_with_a_warning(table):
    sites, warnings = inspected(table("x,y\n100,100\n100,200\n200,100\n400,400"))
    assert (len(sites.names), "t.csv:5: is the sum of the rows above" in warnings) == (4, True)


def test_a_named_row_that_is_the_sum_of_two_is_read_with_a_warning(table):
    jobs, warnings = inspected(table(JOBS + "bob,4,16,400,3e8"))
    assert (len(jobs), "t.csv:4: is the sum of the rows above" in warnings) == (3, True)
