"""The few lines that end a run."""

from pathlib import Path
from typing import Any

from hetnet_des.support.wording import PART_NAMES, amount, model_check, percent, percent_interval


def summary_text(summary: dict[str, Any], folder: Path) -> str:
    interval = percent_interval(*summary["on_time_ci95"])
    rows = [
        ("", "measured", "predicted"),
        (
            "On time",
            f"{percent(summary['on_time_share'])} (95%: {interval})",
            percent(summary["predicted_on_time_share"]),
        ),
        (
            "Mean completion",
            amount(summary["mean_completion_s"], "s"),
            amount(summary["predicted_mean_completion_s"], "s"),
        ),
        (
            "Energy per job",
            amount(summary["energy_per_job_j"], "J"),
            amount(summary["predicted_energy_per_job_j"], "J"),
        ),
        *(
            (f"  {PART_NAMES[part]}", amount(energy_j, "J"), "")
            for part, energy_j in summary["energy_per_job_by_part_j"].items()
        ),
        *((label, text, "") for label, text in _remarks(summary)),
        ("Saved in", str(folder), ""),
    ]
    outcomes = [f"{n:,} {name.replace('_', ' ')}" for name, n in summary["outcomes"].items() if n]
    head = f"{summary['policy']}, {summary['jobs']:,} jobs: {', '.join(outcomes) or 'none'}"
    return "\n".join([head, *(f"{a:<18}{b:<34}{c}".rstrip() for a, b, c in rows)])


def _remarks(summary: dict[str, Any]) -> list[tuple[str, str]]:
    remarks = []
    if summary["outcomes"]["late"]:
        median, p95, most = (
            amount(summary["lateness_s"][k], "s") for k in ("median", "p95", "max")
        )
        remarks.append(("Late by", f"median {median}, 95th percentile {p95}, at most {most}"))
    remarks.append(
        ("Handovers", f"{summary['handovers']:,}, of them {summary['ping_pongs']:,} ping-pongs")
    )
    if leavers := summary["jobs_dropped_on_leaving"]:
        remarks.append(("Left the map", f"the users of {leavers:,} of the dropped jobs"))
    if "mean_gap" in summary:
        remarks.append(("Above the bound", f"{percent(summary['mean_gap'])} for a feasible plan"))
    if check := summary.get("agreement"):
        remarks.append(("Model check", model_check(check)))
    return remarks
