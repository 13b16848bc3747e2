"""A validation's results in words, for the terminal and the report alike."""

import math
from typing import Any

import pandas as pd

from hetnet_des.results.statistics.cures import as_flags
from hetnet_des.support.wording import amount, counted, only, percent, percent_interval

WORST_USERS_SHOWN, CURES_SHOWN = 5, 10
_SAMPLES = {
    "outages": "outages",
    "fading": "independent fades",
    "trace": "stretches of the measured uplink",
    "motion": "places visited",
    "load": "busy spells",
    "arrivals": "bursts of a user's own jobs",
    "layout": "layouts",
    "devices": "devices",
    "policy": "periods of a policy that is not built in",
}
_CHECKS = {
    "fading": "every job can be planned again in flight",
    "load": "no job counts, users move, or a resource is over 80% used",
}

Rows = list[tuple[str, ...]]


def verdict_sentence(summary: dict[str, Any]) -> str:
    if not summary["jobs"]:
        return "No job counts in this run, so there is nothing to judge."
    runs, word = summary.get("replications", 1), summary["verdict"]
    scope = f"over {runs:,} layouts" if runs > 1 else f"for the layout of seed {summary['seed']}"
    groups = {n: own for n, own in summary.get("groups", {}).items() if own["verdict"] == word}
    if word == "no_target":
        return f"No target is set: {_measured(summary)} {scope}. --on-time sets one."
    if word == "met" and groups:
        return f"Every group's target is met {scope}: {_measured(summary)}."
    name, own = max(groups.items(), key=lambda group: _need(group[1]), default=("", summary))
    target = f"target of {100 * own['on_time_target']:.10g}%" + f" of '{name}'" * bool(name)
    if word == "met":
        return f"The {target} is met {scope}: {_measured(own)}."
    if word == "missed":
        below = len(own["users_below_target"])
        more = f", and {counted(below, 'user')} clearly below it" * bool(below)
        return f"The {target} is missed {scope}: {_measured(own)}{more}."
    risk = own.get("hardly_sampled")
    advice = f"There were too few {_SAMPLES[risk]} to rule out a bad one. " if risk else ""
    if not own["jobs"]:
        return f"The {target} cannot be judged {scope}: that group had no job. Run longer."
    if risk == "trace" and not summary["jobs_needed"]:
        advice += (
            "The jobs keep meeting the same places of the file, so a longer run adds nothing. "
            "Change workload.interval a little, or use --replications with a random start."
        )
    elif not summary["jobs_needed"]:
        advice += "It lies too near the target to say how many jobs are needed."
    else:
        times = summary["jobs_needed"] / summary["jobs"]
        times *= summary.get("length_factor", 1) if runs == 1 else 1
        longer = f"--set periods={math.ceil(summary['periods'] * times)}"
        if summary.get("duration_s"):
            longer = f"--set duration={math.ceil(summary['duration_s'] * times)}s"
        more = f"--replications {math.ceil(runs * times)}" if runs > 1 else longer
        advice += f"About {summary['jobs_needed']:,} jobs are needed: {more}."
    return f"Too few samples to judge the {target} {scope}: {_measured(own)}. {advice}"


def _need(group: dict[str, Any]) -> tuple[float, float]:
    """How many times longer a run it needs, and then how far it is below its target."""
    needed = group.get("jobs_needed", 0)
    times = math.inf if needed is None else needed / group["jobs"]
    return times, group["on_time_target"] - group["on_time_ci95"][0]


def _measured(own: dict[str, Any]) -> str:
    interval = percent_interval(*own["on_time_ci95"])
    jobs = f"{percent(own['on_time_share'])} of {counted(own['jobs'], 'job')}"
    return f"{jobs} {'was' if own['jobs'] == 1 else 'were'} on time (95%: {interval})"


def cure_sentence(summary: dict[str, Any]) -> str:
    """Nothing, unless cures were asked for."""
    if "cures" not in summary or not summary["jobs"]:
        return ""
    uncured, best = summary["uncured"], next(iter(summary["cures"]), None)
    aim = "the groups' targets" if summary["groups"] else f"{100 * uncured['on_time_target']:.10g}%"
    if uncured["reaches_target"]:
        return f"No cure was tried, since the measured share on time reaches {aim}."
    if not best or best["short_by"] >= uncured["short_by"]:
        return f"Nothing that was tried reaches {aim}, or even helps."
    lead = (
        f"The best cure reaches {aim}"
        if best["reaches_target"]
        else (f"Nothing that was tried reaches {aim}. The best falls short")
    )
    doubt = " That is too few samples to be sure." * (best["verdict"] == "too_few_samples")
    return (
        f"{lead}, with {percent(best['on_time_share'])} on time for "
        f"{amount(best['energy_per_job_j'], 'J')} a job.{doubt}\n{as_flags(best['settings'])}"
    )


def cure_rows(summary: dict[str, Any]) -> Rows:
    """With their headings first, or nothing if no cure was tried."""
    before_j = summary.get("uncured", {}).get("energy_per_job_j")
    rows: Rows = [
        (
            " + ".join(cure["names"]),
            percent(cure["on_time_share"]),
            amount(cure["energy_per_job_j"], "J"),
            f"{cure['energy_per_job_j'] / before_j - 1:+.1%}" if before_j else "-",
            as_flags(cure["settings"]),
        )
        for cure in summary.get("cures", [])[:CURES_SHOWN]
    ]
    return [("cure", "on time", "energy per job", "change", "settings"), *rows] if rows else []


def group_rows(summary: dict[str, Any]) -> Rows:
    """With their headings first, or nothing without groups."""
    rows: Rows = [
        (
            name,
            f"{own['jobs']:,}",
            percent(own["on_time_share"]),
            percent_interval(*own["on_time_ci95"]),
            percent(own["on_time_target"]),
            own["verdict"].replace("_", " "),
        )
        for name, own in summary.get("groups", {}).items()
    ]
    return (
        [("group", "jobs", "on time", "95% interval", "target", "verdict"), *rows] if rows else []
    )


def reasons(steps: pd.DataFrame) -> list[str]:
    """A sentence or two for each step that raised the share on time."""
    rows = steps.fillna({"why": ""}).to_dict("records")
    return [f"With {row['step']} the share rises. {row['why']}" for row in rows if row.get("why")]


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
                "" if math.isnan(share) else f"{100 * share:+z.1f} pp",
                amount(step["energy_per_job_j"], "J"),
                "" if math.isnan(energy_j) else f"{1000 * energy_j:+z,.1f} mJ",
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
