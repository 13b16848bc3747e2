"""The page of one run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from hetnet_des.report.figures.calibration import calibration
from hetnet_des.report.figures.devices import device_energy
from hetnet_des.report.figures.energy import energy_by_part
from hetnet_des.report.figures.job_tasks import graph_jobs
from hetnet_des.report.figures.lateness import lateness
from hetnet_des.report.figures.network_map import network_map
from hetnet_des.report.figures.prediction import predicted_against_measured
from hetnet_des.report.figures.stations import stations
from hetnet_des.report.figures.task_graph import shares, task_graph
from hetnet_des.report.figures.timeline import timeline
from hetnet_des.report.figures.trends import trends
from hetnet_des.report.figures.uplinks import uplinks
from hetnet_des.report.pages.map_data import map_data, shown_periods
from hetnet_des.report.pages.page import (
    Block,
    Code,
    Example,
    Map,
    Page,
    Picture,
    Table,
    Text,
    tabled,
)
from hetnet_des.results.folders.reading import read_marker, read_table
from hetnet_des.results.folders.run_folder import MAX_SCENARIO_BYTES, read_jobs, read_link
from hetnet_des.results.records.tables import Tables
from hetnet_des.results.statistics.summary import figures_of_old, reaches
from hetnet_des.results.stories.choosing import asked_for, sample_jobs, shown_jobs, typical_misses
from hetnet_des.results.stories.telling import story
from hetnet_des.scenario.channel import Channel
from hetnet_des.support.errors import InputError
from hetnet_des.support.text import read_text
from hetnet_des.support.wording import (
    amount,
    battery_life,
    busiest,
    by_cause,
    group_rows,
    mean_of,
    model_check,
    percent,
    percent_interval,
)
from hetnet_des.support.yaml_text import parse_yaml

_MOST_GROUPS = 50

Summary = dict[str, Any]


def run_page(folder: Path) -> Page:
    summary, tables = read_marker(folder / "summary.json"), _tables_to_draw(folder)
    if (count := (~tables.jobs["warm_up"].astype(bool)).sum()) != summary["jobs"]:
        raise InputError(
            f"{folder / 'jobs.csv'}: has {count:,} jobs, and summary.json counts "
            f"{summary['jobs']:,}. Restore the file as it was saved."
        )
    channel = read_link(folder)
    return page_of_run(summary, tables, channel, scenario_section(folder, summary["policy"]))


def run_overview(summary: Summary) -> list[Text | Table]:
    """For a notebook: the verdict and the table of results."""
    verdict = Text(f"{_title(summary)}. {_verdict(summary)[0]}")
    return (
        [verdict, _results(summary), *tabled(group_rows(summary))] if summary["jobs"] else [verdict]
    )


def page_of_run(
    summary: Summary, tables: Tables, channel: Channel, scenario: Sequence[Block] = ()
) -> Page:
    jobs = tables.jobs[~tables.jobs["warm_up"].astype(bool)]
    counted = replace(tables, jobs=jobs)
    summary = {"jobs_planned": jobs["predicted_energy_j"].count()} | summary  # older ones lack it
    still = Picture("network_map", network_map(tables), "Users and stations at the start.")
    trend = "Jobs count in the period of their release, whenever they ended."
    verdict, tone = _verdict(summary)
    return Page(
        title=_title(summary),
        verdict=verdict,
        tone=tone,
        findings=_findings(summary, len(tables.jobs) - len(jobs)),
        warnings=summary.get("warnings") or [],
        sections={
            "Results": [_results(summary), *_groups(summary, jobs)] if len(jobs) else [],
            "Measured uplinks": uplink_section(tables.uplinks),
            "Network": [Map(map_data(tables), still)],
            **_job_sections(counted, channel),
            "Trends": [Picture("trends", trends(tables), trend)],
            "Scenario": [*scenario],
        },
        versions=summary["versions"],
    )


def _tables_to_draw(folder: Path) -> Tables:
    """Of the largest tables, only the rows that the page shows."""

    def choose(jobs: pd.DataFrame) -> list[int]:
        """Also each group's first job, in case the sample has no graph."""
        jobs = asked_for(jobs)
        return [
            *shown_jobs(jobs),
            *jobs.groupby(jobs.get("group", 0 * jobs["job"]), dropna=False)["job"].first(),
        ]

    tables = read_jobs(folder, choose)
    shown = shown_periods(tables.periods)
    # With each period the one before it, which shows who was handed over
    users = read_table(
        folder, "users", lambda rows: rows[rows["period"].isin([*shown, *shown - 1])]
    )
    return replace(tables, users=users)


def uplink_section(table: pd.DataFrame) -> list[Block]:
    caption = (
        "The rate that a user could have had alone and at full power, for those who missed most."
    )
    return [Picture("uplinks", uplinks(table), caption)] if len(table) else []


def scenario_section(folder: Path, policy: str) -> list[Block]:
    """`policy` is the name of the one that planned."""
    scenario = read_text(folder / "scenario.yaml", MAX_SCENARIO_BYTES)
    promise = (
        "On the same machine, with the same packages, running this file repeats the run exactly. "
        "Another kind of processor may round differently, which can change some associations "
        "and outcomes."
    )
    if policy != parse_yaml(scenario, str(folder / "scenario.yaml"))[0]["policy"]["name"]:
        promise = f"The policy {policy} was given in Python, so this file alone runs another."
    return [Text(promise), Code("scenario.yaml", scenario)]


def _verdict(summary: Summary) -> tuple[str, Literal["good", "bad", "plain"]]:
    share = summary["on_time_share"]
    if not summary.get("agreement", {}).get("holds", True):
        return "The model check failed: the simulation and the analytic model disagree.", "bad"
    if share is None:
        return "No job counts in this run, so there is nothing to judge.", "plain"
    count = f"{summary['jobs']:,} job{'' if summary['jobs'] == 1 else 's'}"
    verdict = f"{percent(share)} of {count} met their deadline"
    judged = {f" of {name}": own for name, own in summary.get("groups", {}).items()} or {
        "": summary
    }
    judged = {name: own for name, own in judged.items() if own["jobs"] and "on_time_target" in own}
    for name, own in judged.items():
        if not reaches(own["on_time_share"], own["on_time_target"]):
            short = f", and {percent(own['on_time_share'])}{name}" * bool(name)
            return (
                f"{verdict}{short}, short of the target of {100 * own['on_time_target']:.10g}%.",
                "bad",
            )
    if judged:
        aim = (
            f"the target of {100 * summary['on_time_target']:.10g}%"
            if "" in judged
            else "each group's target"
        )
        verdict += f", which reaches {aim} in this run"
    return verdict + ".", "good" if judged or share == 1 else "bad"


def _title(summary: Summary) -> str:
    return f"Run of {summary['policy']}, seed {summary['seed']}"


def _findings(summary: Summary, warm_up_jobs: int) -> list[str]:
    findings = []
    if summary["on_time_share"] is not None:
        low, high = summary["on_time_ci95"]
        findings += [
            f"The 95% interval, for this layout, is {percent_interval(low, high)}. "
            f"The plans predicted {percent(summary['predicted_on_time_share'])}.",
            f"A job took {amount(summary['energy_per_job_j'], 'J')} on average, against "
            f"a predicted {mean_of(summary, 'predicted_energy_per_job_j')}.",
        ]
    expected = summary.get("expected_on_time_share")
    if expected is not None and expected != summary["predicted_on_time_share"]:
        findings.append(
            f"The model under fading and load expected {percent(expected)} to be on time."
        )
    if battery := summary.get("battery"):
        findings.append(f"Batteries: {battery_life(battery)}.")
    misses = [f"{n:,} {name}" for name, n in summary["outcomes"].items() if n and name != "on_time"]
    if misses:
        findings.append(f"Jobs that missed: {', '.join(misses)}.")
    if causes := by_cause(summary.get("misses_by_cause", {})):
        findings.append(f"Misses by cause: {causes}.")
    if resources := by_cause(summary.get("misses_by_resource", {})):
        findings.append(f"Misses from load, by resource: {resources}.")
    if most_used := busiest(summary):
        findings.append(f"The busiest resource is {most_used}.")
    if summary.get("shortfall"):
        findings.append(summary["shortfall"])
    if check := summary.get("agreement"):
        findings.append(f"Model check {model_check(check)}.")
    if warm_up_jobs:
        findings.append(
            f"{warm_up_jobs:,} jobs of the warm-up are left out, except from the map and trends."
        )
    return findings


def _results(summary: Summary) -> Table:
    late = summary.get("lateness_s") or {}
    rows = [
        ("On time", *(percent(summary[f"{p}on_time_share"]) for p in ("", "predicted_"))),
        *(
            (name, *(mean_of(summary, prefix + key) for prefix in ("", "predicted_")))
            for name, key in (
                ("Mean completion time", "mean_completion_s"),
                ("Energy per job", "energy_per_job_j"),
            )
        ),
    ]
    for name, value, written in (
        ("Late jobs, median lateness", late.get("median"), lambda v: amount(v, "s")),
        ("Late jobs, 95th percentile", late.get("p95"), lambda v: amount(v, "s")),
        (
            "Mean overrun",
            summary.get("mean_overrun_s"),
            lambda _: mean_of(summary, "mean_overrun_s"),
        ),
        ("Feasible plans, mean gap to the lower bound", summary.get("mean_gap"), "{:.2%}".format),
        ("Handovers", summary["handovers"], "{:,}".format),
        (
            "Jobs dropped as their user left",
            summary.get("jobs_dropped_on_leaving") or None,
            "{:,}".format,
        ),
        ("Ping-pong handovers", summary.get("ping_pongs"), "{:,}".format),
    ):
        if value is not None:
            rows.append((name, written(value), ""))
    return Table(("", "measured", "predicted"), rows)


def _groups(summary: Summary, jobs: pd.DataFrame) -> list[Block]:
    if "groups" not in summary and "group" in jobs:  # an earlier release's folder
        groups = jobs[jobs["group"].fillna("") != ""].groupby("group", sort=False)
        summary = {"groups": {name: figures_of_old(own) for name, own in groups}}
    rows = group_rows(summary, with_times=True)
    more = [Text(f"{len(rows) - 1 - _MOST_GROUPS:,} more groups are in summary.json.")]
    return [*tabled(rows[: 1 + _MOST_GROUPS]), *(more if len(rows) > 1 + _MOST_GROUPS else [])]


def _examples(tables: Tables, channel: Channel) -> list[Block]:
    return [
        Example(
            str(job.get("miss_cause", job["outcome"])).replace("_", " "),
            story(tables, job, channel),
        )
        for job in typical_misses(tables.jobs).to_dict("records")
    ]


def _task_graph(tables: Tables) -> list[Block]:
    """Of the timeline's jobs, the graph that was spread most evenly; or else the run's first."""
    jobs, tasks = tables.jobs, tables.tasks
    graphs = graph_jobs(tasks[tasks["job"].isin(sample_jobs(jobs)["job"])])
    graphs = graphs or graph_jobs(tasks[tasks["job"].isin(jobs["job"])])[:1]
    if not graphs:
        return []
    rows = {job: tasks[tasks["job"] == job].sort_values("task") for job in graphs}
    chosen = max(graphs, key=lambda job: (shares(rows[job]).sum(axis=0) ** 0.5).sum())
    [job] = jobs[jobs["job"] == chosen].to_dict("records")
    about = "A task waits for those that point to it. Its bar is divided as its cycles were."
    about += " The bar is empty where a task has no work, or did not get it done."
    return [Picture("task_graph", task_graph(job, rows[chosen]), about)]


def _job_sections(tables: Tables, channel: Channel) -> dict[str, list[Block]]:
    if tables.jobs.empty:
        return {}
    sample = (
        "Typical misses first, then jobs that were on time. `hetnet-des explain` draws any job."
    )
    sections: dict[str, list[Block]] = {
        "Timeline": [Picture("timeline", timeline(tables, sample_jobs(tables.jobs)), sample)],
        "Why jobs missed": _examples(tables, channel),
        "Task graph": _task_graph(tables),
        "Lateness": [Text("No job finished, so none has a completion time.")],
        "Predicted against measured": [],
        "Energy": [Picture("energy_by_part", energy_by_part(tables), "The mean over all jobs.")],
    }
    if len(tables.devices):
        drawn = "Over the whole run, warm-up included. Idling counts for no job."
        sections["Energy"].append(Picture("device_energy", device_energy(tables), drawn))
    if "cpu_j" in tables.stations:  # folders of earlier releases lack these columns
        use = "A link counts all that its cell sends on it, including what the cell relays."
        sections["Stations"] = [Picture("stations", stations(tables), use)]
    if figure := lateness(tables):
        late = "Lateness is over all jobs. One that was dropped has none, but got some of the way."
        sections["Lateness"] = [Picture("lateness", figure, late)]
    if tables.jobs["completion_s"].notna().any():
        model = "Each point is a job. Above the line, it took more than its first plan said."
        sections["Predicted against measured"] = [
            Picture("predicted_against_measured", predicted_against_measured(tables), model)
        ]
    chances = tables.jobs.get("on_time_probability")
    if chances is not None and chances.between(0, 1, inclusive="neither").any():
        bars = "Bars are 95% intervals, for jobs taken as independent."
        sections["Chance of being on time"] = [Picture("calibration", calibration(tables), bars)]
    return sections
