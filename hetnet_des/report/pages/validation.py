"""The page of a validation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from hetnet_des.report.figures.validation import effects
from hetnet_des.report.pages.page import Block, Page, Picture, Table, Text, tabled
from hetnet_des.report.pages.run import scenario_section, uplink_section
from hetnet_des.results.folders.files import read_csv
from hetnet_des.results.folders.reading import read_marker, read_table
from hetnet_des.results.statistics.findings import (
    check_sentences,
    cure_rows,
    cure_sentence,
    group_rows,
    reasons,
    shown_steps,
    step_rows,
    verdict_sentence,
    worst_user_rows,
)
from hetnet_des.support.wording import model_check

_TONES: dict[str, Literal["good", "bad"]] = {"met": "good", "missed": "bad"}


def validation_page(folder: Path) -> Page:
    summary, steps = read_marker(folder / "validation.json"), read_csv(folder / "steps.csv")
    users = read_csv(folder / "users.csv", ["name", "group"])
    uplinks = read_table(folder, "uplinks")
    return page_of_validation(
        summary, steps, users, uplinks, scenario_section(folder, summary["policy"])
    )


def validation_overview(summary: dict[str, Any], steps: pd.DataFrame) -> list[Text | Table]:
    """For a notebook: the verdict, the model check and the steps."""
    tables = step_rows(shown_steps(steps, summary)), group_rows(summary), cure_rows(summary)
    return [*map(Text, _sentences(summary)), *(one for rows in tables for one in tabled(rows))]


def page_of_validation(
    summary: dict[str, Any],
    steps: pd.DataFrame,
    users: pd.DataFrame,
    uplinks: pd.DataFrame,
    scenario: Sequence[Block] = (),
) -> Page:
    steps = shown_steps(steps, summary)
    sentences, agrees = _sentences(summary), summary["agreement"]["holds"]
    figure = effects(steps, summary["policy"], summary["on_time_target"])
    caption = "Each row adds one effect to those above it, on the same random numbers."
    return Page(
        title=f"Validation of {summary['policy']}, seed {summary['seed']}",
        verdict=sentences[not agrees],
        tone=_TONES.get(summary["verdict"], "plain") if agrees else "bad",
        findings=[
            sentences[agrees],
            *check_sentences(summary),
            *filter(None, [cure_sentence(summary)]),
        ],
        warnings=summary["warnings"],
        sections={
            "Groups": [*tabled(group_rows(summary))],
            "Cures": [*tabled(cure_rows(summary))],
            "Effects": [
                *tabled(step_rows(steps)),
                *map(Text, reasons(steps)),
                Picture("effects", figure, caption),
            ],
            "Measured uplinks": uplink_section(uplinks),
            "Users": [*tabled(worst_user_rows(users))],
            "Scenario": [*scenario],
        },
        versions=summary["versions"],
    )


def _sentences(summary: dict[str, Any]) -> list[str]:
    return [verdict_sentence(summary), f"Model check {model_check(summary['agreement'])}."]
