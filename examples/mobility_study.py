"""How often must one re-plan as users speed up? python examples/mobility_study.py"""

import hetnet_des as hd

RUN_S = 20


def main() -> None:
    rows = []
    for period_s in (1, 10):
        study = {
            "scenario": "vehicular",
            "set": {"users.count": 10, "period": f"{period_s} s", "periods": RUN_S // period_s},
            "vary": {"mobility.speed": ["5 km/h", "60 km/h"]},
            "replications": 3,
        }
        # Every point runs on the same seeds. Without `jobs`, a sweep uses all cores.
        for point in hd.sweep(study, jobs=1).summary.to_dict("records"):
            rows.append(
                f"{period_s:>4} s  {point['mobility.speed']:>7}  {point['on_time_share']:7.0%}"
                f"  {point['mean_overrun_s']:10.2f} s  {point['handovers']:9.0f}"
            )
    print("period    speed  on time  mean overrun  handovers", *rows, sep="\n")


if __name__ == "__main__":
    main()
