import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetnet_des.results.statistics.intervals import clopper_pearson
from hetnet_des.support.wording import percent_interval


@pytest.mark.parametrize(
    ("low", "high", "text"),
    [
        (0.012, 0.99999999, "1.2% to 100%"),
        (1e-9, 0.75, "0% to 75.0%"),
        (0.9, 0.995, "90.0% to 99.5%"),
        (0.99991, 0.99999, "99.991% to 99.999%"),
    ],
)
def test_only_a_narrow_interval_gets_many_decimals(low, high, text):
    assert percent_interval(low, high) == text


@given(st.floats(0, 1), st.floats(0, 30))
def test_an_interval_from_a_few_jobs_has_at_most_two_decimals(share, jobs):
    # With 30 jobs it is wider than 0.1, so an end within 0.01% of 0 or 1 goes out to it.
    for end in percent_interval(*clopper_pearson(share, jobs)).split(" to "):
        assert len(end.removesuffix("%").partition(".")[2]) <= 2
