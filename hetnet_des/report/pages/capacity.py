"""The page of a search for capacity."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hetnet_des.report.figures.capacity import capacity_curve
from hetnet_des.report.pages.page import Block, Page, Picture, Table, Text, tabled
from hetnet_des.report.pages.run import scenario_section
from hetnet_des.results.folders.reading import read_marker
from hetnet_des.support.wording import amount, busiest, percent, percent_interval, quantity


def capacity_page(folder: Path) -> Page:
    summary = read_marker(folder / "capacity.json")
    return page_of_capacity(summary, scenario_section(folder, summary["policy"])[1:])


def page_of_capacity(summary: dict[str, Any], scenario: Sequence[Block] = ()) -> Page:
    caption = "Each value ran on the same seeds. The intervals are for those layouts."
    curve = [Picture("capacity", capacity_curve(summary), caption)] if summary["points"] else []
    verdict, _, why = summary["answer"].partition(". At ")
    return Page(
        title=f"Capacity under {summary['policy']}",
        verdict=verdict.removesuffix(".") + ".",
        tone="bad" if summary["capacity"] is None else "plain",
        findings=[f"At {why}"] * bool(why),
        warnings=summary["doubts"] + summary["warnings"],
        sections={
            "Curve": [*curve],
            "Values": [*tabled(point_rows(summary))],
            "Scenario": [*scenario],
        },
        versions=summary["versions"],
        formats=("png", "pdf"),
    )


def capacity_overview(summary: dict[str, Any]) -> list[Text | Table]:
    """For a notebook."""
    return [Text(summary["answer"]), *tabled(point_rows(summary))]


def point_rows(summary: dict[str, Any]) -> list[list[str]]:
    """With their headings first. A verdict with a question mark is within chance."""
    names = [name for name in summary["targets"] if name]
    kind = "satisfied_share" if summary["satisfied"] else "on_time_share"
    rows = [[summary["key"], "goal", "runs", "on time", "95% interval", "satisfied", *names]]
    rows[0] += ["energy per job", "busiest"]
    for point in summary["points"]:
        rows.append(
            [
                quantity(point["value"], summary["unit"]),
                ("met" if point["meets_goal"] else "missed") + "?" * point["is_open"],
                f"{point['replications']:,}",
                percent(point["on_time_share"]),
                percent_interval(*point["on_time_ci95"]),
                percent(point["satisfied_share"]),
                *(percent(point["groups"].get(name, {}).get(kind)) for name in names),
                amount(point["energy_per_job_j"], "J"),
                busiest(point),
            ]
        )
    return rows if summary["points"] else []
