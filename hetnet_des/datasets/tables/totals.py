"""Rows that sum up other rows, as people add them to a spreadsheet."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

import numpy as np

from hetnet_des.datasets.tables.headers import LONGEST_CELL

_STEMS = ["total", "sum", "average", "avg", "mean", "overall", "gesamt", "insgesamt", "mittelwert"]
_STEMS += ["somme", "moyenne", "totaal", "итого", "всего", "合计", "总计", "小计", "合計", "平均"]
_WORD = rf"(?:sub-? ?)?(?:{'|'.join(_STEMS)})(?:s|e|es|a|me|summe|ergebnis)?"
_IS_LABEL = re.compile(rf"\W*(?:grand |overall )?{_WORD}(?: ?[(:].*| (?:of|for|all) .*)?\W*")
# These may be names, so they are looked for only in a table's last rows.
_STATISTIC = r"all|min|max|minimum|maximum|median|count|std|stdev|\d\d%"
_IS_STATISTIC = re.compile(rf"\W*(?:{_STATISTIC})\W*")
_HAS_WORD = re.compile(rf"(?<![^\W_])(?:{_WORD}|{_STATISTIC})(?![^\W_])")
_NUMBER = re.compile(r"\s*[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?0?\d\d?)?(?![\d.,:/-])")
_FOOTER_ROWS = 10
_SUM_ROUNDING, _MEAN_ROUNDING = 1e-3, 5e-3  # they may be shown with four digits, and three
_LONG_TABLE = 100  # rows
_TELLING_TERMS = 3  # 100, 200, 300 is as likely a street as a sum


def is_total_label(cell: str) -> bool:
    return bool(_IS_LABEL.fullmatch(cell[:LONGEST_CELL].lower()))


def first_filled(cells: list[str]) -> str:
    return next((cell for cell in cells if cell.strip()), "")


def total_rows(rows: list[list[str]], read_columns: Iterable[int]) -> tuple[list[int], bool]:
    """The indices of the totals, and whether the last row may be one too. Any sign is enough:

    - a label such as `Total` in the row's first cell or in a column that is read, unless other
      rows have that label too;
    - such a word anywhere, and numbers that are mostly sums or statistics of those above;
    - a label such as `Max`, below a total;
    - in the last row, numbers that are all sums, too many to be chance.
    """
    figures, columns = _Figures(rows), list(read_columns)
    found = figures.totals
    labels = {at: _label(rows[at], columns) for at in _suspects(rows)}
    uses = Counter(labels.values())
    for at, label in labels.items():
        new = (cell for cell, above in zip(rows[at], rows[at - 1], strict=True) if cell != above)
        if (
            (label and uses[label] == 1)
            or (found[-1:] == [at - 1] and _IS_STATISTIC.fullmatch(first_filled(rows[at]).lower()))
            or (_HAS_WORD.search("\t".join(new).lower()) and figures.sums_up(at))
        ):
            found.append(at)
    last = len(rows) - 1
    terms = [] if last in found else figures.terms(last)
    if len(terms) < 2 or min(terms) < 2:
        return found, False
    *names, own = (row[0].strip() for row in rows)
    if own and own in names:
        return found, False
    is_round = all(float(f"{n:.1g}") == n for n in map(_number, rows[last]))  # as 400 is
    if (all(names) and not own) or (min(terms) >= _TELLING_TERMS and not is_round):
        return [*found, last], False
    return found, len(terms) > 2 or min(terms) >= _TELLING_TERMS


def _label(cells: list[str], columns: list[int]) -> str:
    return next(filter(is_total_label, [first_filled(cells), *(cells[at] for at in columns)]), "")


def _suspects(rows: list[list[str]]) -> list[int]:
    """The rows with a word of totals. A search for plain text comes first, as it is quicker."""
    whole = "\n".join(map("\t".join, rows)).lower()
    start = 0 if any(stem in whole for stem in _STEMS) else max(0, len(rows) - _FOOTER_ROWS)
    return [at for at in range(start, len(rows)) if _HAS_WORD.search("\t".join(rows[at]).lower())]


class _Figures:
    """Compares a row's numbers with those of the rows above it."""

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows = rows
        self.totals: list[int] = []  # the rows that are known to be totals, in order
        self._values = cache(lambda column: np.array([_number(row[column]) for row in rows]))

    def sums_up(self, row: int) -> bool:
        """Whether its numbers are mostly sums, or all sums, means, medians or extremes."""
        columns = self._numeric(row)
        is_sum = [self._terms(row, at) > 0 for at in columns]
        if sum(is_sum) >= max(len(columns) / 2, min(len(columns), 2), 1):
            return True
        above = [np.delete(self._values(at)[:row], self.totals) for at in columns]
        if sum(len(set(values)) > 1 for values in above) < 2:
            return False
        own = [self._values(at)[row] for at in columns]
        return any(
            np.all(np.isclose(statistic(above, axis=1), own, _MEAN_ROUNDING) | is_sum)
            for statistic in (np.mean, np.median, np.min, np.max)
        )

    def terms(self, row: int) -> list[int]:
        """For each of its numbers, how many of those above add up to it."""
        columns = self._numeric(row)
        if row > _LONG_TABLE:  # saves parsing it: a sum of many terms exceeds any two of them
            first, above, own = ([*map(_number, self._rows[at])] for at in (0, row - 1, row))
            if any(abs(own[at]) < abs(first[at] + above[at]) for at in columns):
                return []
        return [self._terms(row, at) for at in columns]

    def _numeric(self, row: int) -> list[int]:
        return [at for at, cell in enumerate(self._rows[row]) if _number(cell)]

    def _terms(self, row: int, column: int) -> int:
        """How many numbers add up to the cell, from the top or since the last total. Else 0."""
        values = self._values(column)[: row + 1].copy()
        values[self.totals] = 0
        for start in (0, *self.totals[-1:]):
            terms = values[start:row]
            if math.isclose(terms.sum(), values[row], rel_tol=_SUM_ROUNDING):
                return int(np.sum(terms * values[row] > 0))
        return 0


def _number(cell: str) -> float:
    match = _NUMBER.match(cell[:30])
    return float(match[0].replace(",", ".")) if match else 0.0
