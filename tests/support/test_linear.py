import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from hetnet_des.support.linear import dot, eliminate


def solve(matrix, right):
    found = np.array(right, float)
    eliminate(np.array(matrix, float), found)
    return found


RUN = """
import hashlib, hetnet_des as hd, numpy as np
a = np.random.default_rng(0).random((50, 50))
print(hashlib.sha256(a @ a).hexdigest())
result = hd.simulate(hd.load_scenario("vehicular", {"periods": 2, "users.count": 20}))
print(hashlib.sha256((result.users.to_csv() + result.tasks.to_csv()).encode()).hexdigest())
"""


@pytest.mark.parametrize(
    "shapes", [((5,), (5,)), ((5,), (5, 3)), ((3, 5), (5,)), ((2, 3, 5), (5,))]
)
def test_products_are_numpys(shapes):
    left, right = map(np.random.default_rng(1).random, shapes)
    assert dot(left, right) == pytest.approx(left @ right, rel=1e-14)  # five roundings


@pytest.mark.parametrize("size", [2, 7, 61])
def test_solutions_are_lapacks_even_where_rows_must_be_exchanged(size):
    rng = np.random.default_rng(size)
    matrix, right = rng.normal(size=(size, size)), rng.normal(size=size)
    np.fill_diagonal(matrix, 0)
    # Both lose the digits of the condition number, which is under 10⁵.
    assert solve(matrix.T, right) == pytest.approx(np.linalg.solve(matrix.T, right), rel=1e-9)


def test_a_singular_system_gives_zeros():
    assert solve(np.array([[1.0, 2], [2, 4]]), np.ones(2)).tolist() == [0, 0]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="the kernel is for x86")
def test_a_run_is_the_same_to_the_last_digit_with_another_blas_kernel(capsys):
    exec(RUN, {})
    product, tables = capsys.readouterr().out.split()
    oldest = os.environ | {"OPENBLAS_CORETYPE": "Prescott"}
    other = subprocess.check_output([sys.executable, "-c", RUN], env=oldest, text=True).split()
    if other[0] == product:
        pytest.skip("this BLAS has no other kernel")
    assert other[1] == tables
