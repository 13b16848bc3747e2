"""A validation's results in words, for the terminal and the report alike."""

import math
from typing import Any

import pandas as pd

from hetnet_des.support.wording import amount, only, percent, percent_interval

WORST_USERS_SHOWN = 5
_CHECKS = {
    "fading": "every job can be planned again in flight",
    "load": "no job counts, or a resource is over 80% used",
}

Rows = list[tuple[str, ...]]


def verdict_sentence(summary: dict[str, Any]) -> str:
    if not summary["jobs"]:
        return "No job counts in this run, so there is nothing to judge."
    measured = f"{percent(summary['on_time_share'])} of {summary['jobs']:,} jobs were on time"
    measured += f" (95%: {percent_interval(*summary['on_time_ci95'])})"
    if summary["verdict"] == "no_target":
        return f"No target is set: {measured}. `policy.on_time_target` sets one."
    target = f"target of {100 * summary['on_time_target']:.10g}%"
    if summary["verdict"] == "met":
        return f"The {target} is met: {measured}."
    if summary["verdict"] == "missed":
        below = len(summary["users_below_target"])
        return (
            f"The {target} is missed: {measured}"
            + bool(below) * f", and {below:,} user(s) are clearly below it"
            + "."
        )
    advice = "It lies too near the target to say how many are needed."
    if needed := summary["jobs_needed"]:
        periods = math.ceil(summary["periods"] * needed / summary["jobs"])
        advice = f"About {needed:,} jobs are needed: --set periods={periods}."
    return f"Too few samples to judge the {target}: {measured}. {advice}"


def check_sentences(summary: dict[str, Any]) -> list[str]:
    """One on each check of the model's chances, where the scenario has fading and queues."""
    sentences = []
    for name, obstacle in _CHECKS.items():
        if not (check := summary.get(f"{name}_check")):
            continue
        sentences.append(
            f"{name.title()} check {'passed' if check['holds'] else 'FAILED'}: the model expected "
            f"{percent(check['expected'])} of {check['jobs']:,} jobs on time, and "
            f"{percent(check['measured'])} were; the limit is {100 * check['limit']:.1f} points."
            if check["jobs"]
            else f"The model under {name} does not apply: {obstacle}."
        )
    return sentences


def shown_steps(steps: pd.DataFrame, summary: dict[str, Any]) -> pd.DataFrame:
    """The steps, and after them what pacing would do where the scenario has none."""
    if not summary.get("if_paced") or not summary["jobs"]:
        return steps
    row, last = summary["if_paced"] | {"step": "pacing (if set)"}, steps.iloc[-1]
    row["on_time_change"] = row["on_time_share"] - last["on_time_share"]
    row["energy_change_j"] = row["energy_per_job_j"] - last["energy_per_job_j"]
    return pd.concat([steps, pd.DataFrame([row])], ignore_index=True)


def step_rows(steps: pd.DataFrame) -> Rows:
    """With their headings first."""
    rows: Rows = [("", "jobs", "on time", "95% interval", "change", "energy per job", "change")]
    for index, step in enumerate(steps.to_dict("records")):
        share, energy_j = step["on_time_change"], step["energy_change_j"]
        rows.append(
            (
                "+ " * bool(index) + step["step"],
                f"{step['jobs']:,}",
                percent(step["on_time_share"]),
                percent_interval(step["on_time_low"], step["on_time_high"]),
                "" if math.isnan(share) else f"{100 * share:+.1f} pp",
                amount(step["energy_per_job_j"], "J"),
                "" if math.isnan(energy_j) else f"{1000 * energy_j:+,.1f} mJ",
            )
        )
    return rows


def worst_user_rows(users: pd.DataFrame) -> Rows:
    """With their headings first, or nothing if no user missed a deadline."""
    worst = users[users["on_time_share"] < 1].head(WORST_USERS_SHOWN).fillna({"name": ""})
    rows: Rows = [
        (
            f"user {user['user']}" + bool(user["name"]) * f" ({user['name']})",
            f"{user['on_time_jobs']:,} of {user['jobs']:,}",
            amount(user["mean_overrun_s"], "s") + only(user.get("ended_jobs", 0), user["jobs"]),
            "-" if math.isnan(user["best_snr_db"]) else f"{user['best_snr_db']:.1f} dB",
        )
        for user in worst.to_dict("records")
    ]
    overrun = "mean overrun" + ("" if "ended_jobs" in users else " of jobs that ended")
    return [("worst served", "on time", overrun, "best SNR"), *rows] if rows else []
