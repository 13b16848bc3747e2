"""The page of a validation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from hetnet_des.report.figures.validation import effects
from hetnet_des.report.pages.page import Block, Page, Picture, Table, Text
from hetnet_des.report.pages.run import scenario_section
from hetnet_des.results.folders.files import read_csv
from hetnet_des.results.folders.reading import read_marker
from hetnet_des.results.statistics.findings import (
    check_sentences,
    shown_steps,
    step_rows,
    verdict_sentence,
    worst_user_rows,
)
from hetnet_des.support.wording import model_check

_TONES: dict[str, Literal["good", "bad"]] = {"met": "good", "missed": "bad"}


def validation_page(folder: Path) -> Page:
    summary, steps = read_marker(folder / "validation.json"), read_csv(folder / "steps.csv")
    users = read_csv(folder / "users.csv", ["name"])
    return page_of_validation(summary, steps, users, scenario_section(folder, summary["policy"]))


def validation_overview(summary: dict[str, Any], steps: pd.DataFrame) -> list[Text | Table]:
    """For a notebook: the verdict, the model check and the steps."""
    headings, *rows = step_rows(shown_steps(steps, summary))
    return [*map(Text, _sentences(summary)), Table(headings, rows)]


def page_of_validation(
    summary: dict[str, Any],
    steps: pd.DataFrame,
    users: pd.DataFrame,
    scenario: Sequence[Block] = (),
) -> Page:
    steps = shown_steps(steps, summary)
    by_step, worst = step_rows(steps), worst_user_rows(users)
    sentences, agrees = _sentences(summary), summary["agreement"]["holds"]
    figure = effects(steps, summary["policy"], summary["on_time_target"])
    caption = "Each row adds one effect to those above it, on the same random numbers."
    return Page(
        title=f"Validation of {summary['policy']}, seed {summary['seed']}",
        verdict=sentences[not agrees],
        tone=_TONES.get(summary["verdict"], "plain") if agrees else "bad",
        findings=[sentences[agrees], *check_sentences(summary)],
        warnings=summary["warnings"],
        sections={
            "Effects": [Table(by_step[0], by_step[1:]), Picture("effects", figure, caption)],
            "Users": [Table(worst[0], worst[1:])] if worst else [],
            "Scenario": [*scenario],
        },
        versions=summary["versions"],
    )


def _sentences(summary: dict[str, Any]) -> list[str]:
    return [verdict_sentence(summary), f"Model check {model_check(summary['agreement'])}."]
