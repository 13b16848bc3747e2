"""Whether on-time targets are met, and what they cost: python benchmarks/deadlines.py [SEEDS]"""

import sys

import hetnet_des as hd

TARGETS = [None, 0.9, 0.99, 0.999]
CASES = {
    "`paper`, 10 ms": ("paper", {}),
    "`paper`, 100 ms": ("paper", {"channel.coherence_time": "100 ms"}),
    "`paper`, 1 s": ("paper", {"channel.coherence_time": "1 s"}),
    "`pedestrian`": ("pedestrian", {}),
    "`vehicular`": ("vehicular", {}),
}


def main(seeds: int) -> None:
    print("| Scenario | Jobs | No target | 90% | 99% | 99.9% |\n|---|---|---|---|---|---|")
    for label, (name, settings) in CASES.items():
        vary = {"policy.on_time_target": TARGETS}
        study = {"scenario": name, "set": settings, "vary": vary, "replications": seeds}
        runs, cells = hd.sweep(study).runs, []
        for start in range(0, len(runs), seeds):
            point = runs.iloc[start : start + seeds]
            share = point["outcomes.on_time"].sum() / point["jobs"].sum()
            cells.append(f"{share:.2%}, {1000 * point['energy_per_job_j'].mean():.1f} mJ")
        print(f"| {label} | {point['jobs'].sum():,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
