import csv

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hetnet_des.results.folders.files import read_csv, write_csv

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "a\r=1", "a;=1", 'a;"=1']


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_of_text_starts_a_formula_and_numbers_stay_numbers(tmp_path, separator):
    path = tmp_path / "table.csv"
    write_csv(path, pd.DataFrame({"=name": FORMULAS, "x_m": -1.5}))
    with path.open(newline="") as file:
        cells = {cell.strip() for row in csv.reader(file, delimiter=separator) for cell in row}
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} <= {"-1.5"}
    assert pd.read_csv(path)["x_m"].tolist() == [-1.5] * len(FORMULAS)


@given(
    st.lists(st.text("=-'\";, \t\n0aé", min_size=1) | st.sampled_from(["NA", "007"]), min_size=1)
)
def test_text_comes_back_as_it_was(tmp_path, names):
    write_csv(tmp_path / "table.csv", pd.DataFrame({"n": 1, "name": names}))
    assert read_csv(tmp_path / "table.csv", ["name"])["name"].tolist() == names
