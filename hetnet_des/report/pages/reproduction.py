"""The page of a reproduction."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from hetnet_des.report.figures.reproduction import (
    LATE,
    TOTAL_ENERGY,
    convergence_figure,
    policies_figure,
)
from hetnet_des.report.pages.page import Block, Page, Picture, Table, Text
from hetnet_des.report.pages.sweep import with_interval
from hetnet_des.results.folders.files import read_csv
from hetnet_des.results.folders.reading import read_marker
from hetnet_des.support.wording import CLAIM_VERDICTS

_FEW_DRAWS = 5
_MOST_CLAIMS = 5  # in one table; a longer one would scroll, and hide some
_INTERVALS = "Means over the draws, with 95% intervals."
_BOUND = (
    "The bound is on plans that have every user on time, and leaves out draws that have none. "
    "The middle panel tells apart the policies that coincide with it on the left."
)
_STARTS = (
    "A start gives the power, each task's clock on the device and at a small cell, and the split. "
    "The inner loop is the one on the first association. A loop that has ended keeps its values."
)


def reproduction_page(folder: Path) -> Page:
    about = read_marker(folder / "reproduction.json")
    fig3, fig4, fig5, claims = (
        read_csv(folder / f"{name}.csv") for name in ("fig3", "fig4", "fig5", "claims")
    )
    first, *others = tallies(claims)
    convergence = convergence_figure(fig3, about["fig3_users"])
    few = f"With fewer than {_FEW_DRAWS} draws, claims are often undecided. Leave out --quick."
    return Page(
        title="Reproduction of Dai et al. (2018), Section IV",
        verdict=first,
        tone="plain",
        findings=[
            *others,
            "Energy and lateness are those of the paper's analytic model: plans are not run "
            "under fading. The paper's plotted values are not compared, only its claims.",
        ],
        warnings=[few] if about["printed_draws"] < _FEW_DRAWS else [],
        sections={
            "Claims": [*_claims_tables(claims), Text(about["rules"])],
            "Fig. 3: convergence": [
                Picture("fig3_convergence", convergence, f"{_INTERVALS} {_STARTS}")
            ],
            "Fig. 4: users": _comparison("fig4", fig4, "users", "Energy against users, K = 3"),
            "Fig. 5: tasks": _comparison(
                "fig5", fig5, "tasks", f"Energy against tasks, N = {about['fig5_users']}"
            ),
        },
        versions=about["versions"],
        formats=("png", "pdf"),
    )


def tallies(claims: pd.DataFrame) -> list[str]:
    """A sentence for each variant of J-UACO."""
    sentences = []
    for policy, verdicts in claims.groupby("policy", sort=False)["verdict"]:
        holding, *rest = ((verdicts == verdict).sum() for verdict in CLAIM_VERDICTS)
        names = ("in part", "refuted", "undecided")
        others = ", ".join(f"{n} {name}" for n, name in zip(rest, names, strict=True) if n)
        sentences.append(
            f"With {policy}, {holding} of the paper's {len(verdicts)} claims "
            f"{'holds' if holding == 1 else 'hold'}{f'. The rest: {others}' if others else ''}."
        )
    return sentences


def _claims_tables(claims: pd.DataFrame) -> Iterator[Table]:
    for figure, of_figure in claims.groupby("figure"):
        rows = [
            [claim, *(own["verdict"].str.capitalize() + ": " + own["measured"])]
            for claim, own in of_figure.groupby("claim", sort=False)
        ]
        headings = [f"Fig. {figure}", *(f"with {name}" for name in claims["policy"].unique())]
        for first in range(0, len(rows), _MOST_CLAIMS):
            yield Table(headings, rows[first : first + _MOST_CLAIMS])


def _comparison(name: str, table: pd.DataFrame, x: str, title: str) -> list[Block]:
    metrics = (TOTAL_ENERGY, LATE)
    rows = [
        [row[x], row["policy"], row["draws"], *(with_interval(row, m) for m in metrics)]
        for row in table.sort_values(x, kind="stable").to_dict("records")
    ]
    return [
        Picture(f"{name}_{x}", policies_figure(table, x, title), f"{_INTERVALS} {_BOUND}"),
        Table([x, "policy", "draws", *(f"{metric.name} (95%)" for metric in metrics)], rows),
    ]
