import numpy as np
import pytest

from hetnet_des.support.arrays import largest_columns


@pytest.mark.parametrize("count", [1, 4, 9, 12])
def test_the_largest_columns_are_those_of_a_stable_sort(count):
    values = np.random.default_rng(0).integers(6, size=(50, 9)).astype(float)  # with many ties
    expected = np.sort(np.argsort(-values, axis=1, kind="stable")[:, :count], axis=1)
    assert np.array_equal(largest_columns(values, count), expected)
