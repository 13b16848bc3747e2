"""How many jobs are on time, and for what energy: python benchmarks/deadlines.py [PART]...

Every figure pools runs on seeds that played no part in choosing any constant.
"""

import sys
import warnings

import pandas as pd

import hetnet_des as hd

FIRST_SEED, SEEDS = 1001, 5
BLOCKS = ["10 ms", "100 ms", "1 s", "10 s"]
PACED = {"policy.pacing": True}


def pooled(name, changes=()):
    """All the runs' jobs, with their `cycles`, and the mean number of handovers in a run."""
    jobs, handovers = [], 0
    for seed in range(FIRST_SEED, FIRST_SEED + SEEDS):
        result = hd.simulate(hd.load_scenario(name, {"seed": seed, **dict(changes)}))
        tasks = result.tasks
        cycles = (tasks["bits"] * tasks["cycles_per_bit"]).groupby(tasks["job"]).sum()
        jobs.append(result.jobs.assign(cycles=cycles)[~result.jobs["warm_up"]])
        handovers += result.summary["handovers"] / SEEDS
    return pd.concat(jobs), handovers


def cell(jobs):
    return f"{(jobs['outcome'] == 'on_time').mean():.2%}, {1000 * jobs['energy_j'].mean():.1f} mJ"


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def fading():
    row("Scenario, block", "Ideal", "No protection", "Margins for 99%", "Paced", "Paced over ideal")
    for name, blocks in (("paper", ["10 ms", "1 s", "10 s"]), ("loaded", ["10 ms", "1 s"])):
        ideal_j = pooled(name, {"ideal": True})[0]["energy_j"].mean()
        for block in blocks:
            plain, guarded, paced = (
                pooled(name, {"channel.coherence_time": block} | changes)[0]
                for changes in ({}, {"policy.on_time_target": 0.99}, PACED)
            )
            above = f"{paced['energy_j'].mean() / ideal_j - 1:+.1%}"
            label = f"`{name}`, {block}"
            row(label, f"{1000 * ideal_j:.1f} mJ", cell(plain), cell(guarded), cell(paced), above)


def scenarios():
    row("Scenario", "No protection", "`local`", "Paced", "Could finish alone, and missed")
    long = {"period": "10 s", "periods": 10}
    cases = [("vehicular", {}), ("vehicular", long), ("outage", {}), ("hotspot", {}), ("city", {})]
    for name, changes in cases:
        plain, local, paced = (
            pooled(name, changes | more)[0] for more in ({}, {"policy.name": "local"}, PACED)
        )
        cpu_hz = paced["group"].map({"cars": 2e9}).fillna(1e9)
        could = paced["cycles"] / cpu_hz <= paced["deadline_s"] - paced["queue_s"]
        missed = could & (paced["outcome"] != "on_time") & ~paced["user_left"]
        label = f"`{name}`" + ", 10 s periods" * bool(changes)
        row(label, cell(plain), cell(local), cell(paced), f"{missed.sum()} of {could.sum():,}")


def targets():
    row("Scenario", "90%", "99%", "99.9%")
    for label, name, changes in (
        ("`paper`, 10 ms", "paper", {}),
        ("`paper`, 1 s", "paper", {"channel.coherence_time": "1 s"}),
        ("`pedestrian`", "pedestrian", {}),
        ("`vehicular`", "vehicular", {"periods": 50}),
    ):
        runs = (pooled(name, changes | {"policy.on_time_target": t}) for t in (0.9, 0.99, 0.999))
        row(label, *(cell(jobs) for jobs, _ in runs))


def handovers():
    row("Policy", "`paper`", "`vehicular`")
    gains = [(f"`juaco`, gain {g}", {"policy.handover_gain": g}) for g in (0, 0.01, 0.02, 0.05)]
    for label, changes in [*gains, ("`po`", {"policy.name": "po"})]:
        runs = (pooled(name, changes) for name in ("paper", "vehicular"))
        row(label, *(f"{n:.0f}, {1000 * jobs['energy_j'].mean():.1f} mJ" for jobs, n in runs))


def late_jobs():
    for cpu in ("1 GHz", "3 GHz"):
        jobs = pooled("paper", {"channel.coherence_time": "1 s", "users.cpu": cpu})[0]
        ratio = jobs["energy_j"].sum() / jobs["predicted_energy_j"].sum()
        print(f"paper with 1 s blocks, {cpu}: {ratio:.3f} times the planned energy")
    poisson = {"workload": {"arrivals": "poisson", "interval": "30 s"}, "channel.fading": "none"}
    jobs = pooled("paper", poisson | {"periods": 40})[0]
    print(f"Poisson jobs without fading: {cell(jobs)} for {len(jobs):,} jobs")


def model():
    row("Fading", "Interference", *BLOCKS)
    for process, interference in (("blocks", "none"), ("blocks", "cochannel"), ("doppler", "none")):
        channel = {"fading_process": process, "interference": interference}
        runs = (pooled("paper", {"channel": channel | {"coherence_time": b}})[0] for b in BLOCKS)
        cells = (
            f"{jobs['on_time_probability'].fillna(0).mean():.1%}, "
            f"{(jobs['outcome'] == 'on_time').mean():.1%}"
            for jobs in runs
        )
        row(f"`{process}`", f"`{interference}`", *cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in (fading, scenarios, targets, handovers, late_jobs, model):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
