"""Rows that sum up other rows, as people add them to a spreadsheet."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

import numpy as np

from hetnet_des.datasets.tables.headers import LONGEST_CELL
from hetnet_des.support.arrays import Floats

_STEMS = ["total", "sum", "average", "avg", "mean", "overall", "gesamt", "insgesamt", "mittelwert"]
_STEMS += ["somme", "moyenne", "totaal", "итого", "всего", "合计", "总计", "小计", "合計", "平均"]
_WORD = rf"(?:sub-? ?)?(?:{'|'.join(_STEMS)})(?:s|e|es|a|me|summe|ergebnis)?"
_HAS_WORD = re.compile(rf"(?<![^\W_])(?:{_WORD}|all)(?![^\W_])")
_ALL = re.compile(r"all(?<!\wall)\b")
_IS_LABEL = re.compile(rf"\W*(?:grand |overall )?{_WORD}(?: ?[(:].*| (?:of|for|all) .*)?\W*")
# These may be names, so they count only below a row of totals.
_IS_STATISTIC = re.compile(r"\W*(?:min|max|minimum|maximum|median|count|std|stdev)\W*")
_NUMBER = re.compile(r"\s*[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?(?![\d.,:/-])")
_ROUNDING = 1e-3  # a total may be shown with fewer digits than its terms
_LONG_TABLE = 100  # rows
_TELLING_TERMS = 3  # 100, 200, 300 is as likely a street as a sum


def is_total_label(cell: str) -> bool:
    return bool(_IS_LABEL.fullmatch(cell[:LONGEST_CELL].lower()))


def first_filled(cells: list[str]) -> str:
    return next((cell for cell in cells if cell.strip()), "")


def total_rows(rows: list[list[str]], read_columns: Iterable[int]) -> list[int]:
    """The indices of the rows that are totals. Any of these signs is enough:

    - a label such as `Total` in the row's first cell or in a column that is read, unless other
      rows have that label too;
    - such a word anywhere, and numbers that are mostly the sums of those above;
    - in the last row, numbers that are all such sums, too many to be chance.
    """
    columns, sums = list(read_columns), _Sums(rows)
    suspects = _rows_with_word(rows)
    labels = {
        at: next(
            filter(is_total_label, [first_filled(rows[at]), *(rows[at][c] for c in columns)]), ""
        )
        for at in suspects
    }
    uses = Counter(labels.values())
    for at, label in labels.items():
        changed = (
            cell for cell, above in zip(rows[at], rows[at - 1], strict=True) if cell != above
        )
        is_new = bool(_HAS_WORD.search("\t".join(changed).lower()))
        if (label and uses[label] == 1) or (is_new and sums.mostly_add_up(at)):
            sums.totals.append(at)
    found = set(sums.totals)
    for at in range(min(found, default=len(rows)), len(rows)):
        if at - 1 in found and _IS_STATISTIC.fullmatch(first_filled(rows[at]).lower()):
            found.add(at)
    last = len(rows) - 1
    if last > 1 and last not in found:
        is_unnamed = not rows[last][0].strip() and all(row[0].strip() for row in rows[:last])
        if sums.all_add_up(last, 2 if is_unnamed else _TELLING_TERMS):
            found.add(last)
    return sorted(found)


def may_be_total(rows: list[list[str]]) -> bool:
    """Whether the last row is the sum of just two others, in enough columns to be worth saying."""
    has_many = len(rows) == 3 and sum(bool(_NUMBER.match(cell)) for cell in rows[2]) > 2
    return has_many and _Sums(rows).all_add_up(2, 2)


def _rows_with_word(rows: list[list[str]]) -> list[int]:
    """A search for plain text comes first, since it is many times quicker."""
    whole = "\n".join(map("\t".join, rows)).lower()
    if not (any(stem in whole for stem in _STEMS) or _ALL.search(whole)):
        return []
    return [at for at, row in enumerate(rows) if _HAS_WORD.search("\t".join(row).lower())]


class _Sums:
    """Compares a row's numbers with the sums of the rows above it."""

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows = rows
        self.totals: list[int] = []  # the rows that are known to be totals, in order
        self._values = cache(self._column)

    def mostly_add_up(self, row: int) -> bool:
        found = [self._terms(row, column) > 0 for column in self._numeric(row)]
        return sum(found) >= max(len(found) / 2, min(len(found), 2), 1)

    def all_add_up(self, row: int, terms: int) -> bool:
        columns = self._numeric(row)
        if row > _LONG_TABLE:  # saves parsing it: a sum of many terms exceeds any two of them
            first, above, last = (self._rows[at] for at in (0, row - 1, row))
            if any(
                abs(_number(last[c])) < abs(_number(first[c]) + _number(above[c])) for c in columns
            ):
                return False
        return len(columns) > 1 and all(self._terms(row, column) >= terms for column in columns)

    def _numeric(self, row: int) -> list[int]:
        return [at for at, cell in enumerate(self._rows[row]) if abs(_number(cell)) > 0]

    def _terms(self, row: int, column: int) -> int:
        """How many numbers add up to the cell, from the top or since the last total. Else 0."""
        values = self._values(column)[: row + 1].copy()
        values[self.totals] = 0
        for start in (0, *self.totals[-1:]):
            terms = values[start:row]
            if math.isclose(terms.sum(), values[row], rel_tol=_ROUNDING):
                return int(np.sum(terms * values[row] > 0))
        return 0

    def _column(self, column: int) -> Floats:
        return np.array([_number(row[column]) for row in self._rows])


def _number(cell: str) -> float:
    match = _NUMBER.match(cell[:30])
    return float(match[0].replace(",", ".")) if match else 0.0
