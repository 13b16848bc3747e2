"""Each claim of Section IV, judged on the draws for both variants of J-UACO."""

from collections.abc import Iterator

import pandas as pd

from hetnet_des.studies.reproduction.design import PAPER_START, PO_RANDOM, VARIANTS
from hetnet_des.studies.reproduction.evidence import (
    SETTLED,
    Finding,
    compare,
    rounds_to_settle,
    span,
    verdict,
)

# The paper puts no number on "significantly", "seriously" or "linear".
SIGNIFICANT = 0.05
LINEAR = 0.10

RULES = (
    "Policies are compared draw by draw. A claim holds if its 95% interval supports it at every "
    "point, holds in part if it is supported at some points and refuted at others, and does not "
    "hold if it is only refuted. Otherwise it is undecided. A saving does not count where more "
    f"users are late. Significantly and seriously are read as more than {SIGNIFICANT:.0%}, and "
    f"linear as energy per user changing by less than {LINEAR:.0%}. A loop has converged once its "
    f"energy stays within {SETTLED:.0%} of its last and the late users stay as many; most runs "
    "from each start must do so in time. Ranges run over the points of the figure."
)


class _Draws:
    """One figure's results, as tables with a row for each seed and a column for each point."""

    def __init__(self, rows: pd.DataFrame, x: str) -> None:
        self._rows, self._x = rows, x

    def of(self, policy: str, column: str = "energy_j") -> pd.DataFrame:
        rows = self._rows[self._rows["policy"] == policy]
        return rows.pivot(index="seed", columns=self._x, values=column)

    def saving(self, policy: str, baseline: str) -> pd.DataFrame:
        return 1 - self.of(policy) / self.of(baseline)

    def more_late(self, policy: str, baseline: str) -> list[bool]:
        more = self.of(policy, "late_share") - self.of(baseline, "late_share")
        return list(more.mean() > 1e-12)


def judge(rounds: pd.DataFrame, by_users: pd.DataFrame, by_tasks: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim and variant."""
    fig4, fig5 = _Draws(by_users, "users"), _Draws(by_tasks, "tasks")
    rows = [
        {"figure": figure, "claim": claim, "policy": variant, **finding._asdict()}
        for variant in VARIANTS
        for figure, claim, finding in _claims(variant, rounds, fig4, fig5)
    ]
    return pd.DataFrame(rows)


def _claims(
    name: str, rounds: pd.DataFrame, fig4: _Draws, fig5: _Draws
) -> Iterator[tuple[int, str, Finding]]:
    rounds = rounds[rounds["policy"] == name]
    yield 3, "The inner loop converges within 8 rounds", _converges(rounds, "inner", 8)
    yield 3, "The outer loop converges within 2 rounds", _converges(rounds, "outer", 2)
    yield 4, "Energy rises with N for J-UACO, PO and FO", _rises(fig4, name)
    yield 4, "Energy is linear in N", _is_linear(fig4, name)
    yield 4, "J-UACO is significantly better than FO", _beats(fig4, name, ["fo"], SIGNIFICANT)
    for baseline, given in (("po", "the strongest signal"), (PO_RANDOM, "a random association")):
        claim = f"J-UACO is significantly better than PO on {given}"
        yield 4, claim, _beats(fig4, name, [baseline], SIGNIFICANT)
    yield 4, "PO is seriously affected by its association", _association_matters(fig4)
    yield 4, "FO spends the most of the three", _fo_is_worst(fig4, name)
    yield 4, "FO's excess comes from the radio link", _radio_explains(fig4, name)
    yield 4, "J-UACO and PO move load to the small cells", _uses_small_cells(fig4, name)
    yield 5, "Energy rises with K for J-UACO, PO and FO", _rises(fig5, name)
    yield 5, "J-UACO is the best of the three", _beats(fig5, name, ["po", "fo"], 0)
    yield 5, "FO spends the most of the three", _fo_is_worst(fig5, name)


def _converges(rounds: pd.DataFrame, loop: str, within: int) -> Finding:
    runs = rounds[rounds["loop"] == loop].groupby(["start", "seed"])
    in_time = runs[list(rounds)].apply(rounds_to_settle) <= within
    own = in_time.loc[[PAPER_START]]
    return Finding(
        verdict(in_time.groupby("start").mean() > 0.5),
        f"{in_time.sum()} of {len(in_time)} runs, {own.sum()} of {len(own)} from the paper's start",
    )


def _rises(draws: _Draws, name: str) -> Finding:
    energies = {policy: draws.of(policy) for policy in (name, "po", "fo")}
    steps = {policy: table.pct_change(axis=1).iloc[:, 1:] for policy, table in energies.items()}
    outcomes = [outcome for step in steps.values() for outcome in compare(step, 0)]
    return Finding(verdict(outcomes), f"each step: {_each(steps)}")


def _is_linear(draws: _Draws, name: str) -> Finding:
    changes = {}
    for policy in (name, "po", "fo"):
        energy_j = draws.of(policy)
        per_user_j = energy_j / energy_j.columns.to_numpy()
        changes[policy] = (per_user_j.iloc[:, -1] / per_user_j.iloc[:, 0] - 1).to_frame()
    outcomes = [compare(change, -LINEAR, LINEAR)[0] for change in changes.values()]
    return Finding(verdict(outcomes), f"energy per user, least to greatest N: {_each(changes)}")


def _beats(draws: _Draws, name: str, baselines: list[str], margin: float) -> Finding:
    savings = {baseline: draws.saving(name, baseline) for baseline in baselines}
    at_points = zip(
        *(
            [
                False if more_late else outcome
                for outcome, more_late in zip(
                    compare(saving, margin), draws.more_late(name, baseline), strict=True
                )
            ]
            for baseline, saving in savings.items()
        ),
        strict=True,
    )
    against = " and ".join(f"{span(-saving, '+')} against {b}" for b, saving in savings.items())
    late = span(draws.of(name, "late_share"))
    return Finding(verdict(map(_all, at_points)), f"energy {against}; {late} late")


def _association_matters(draws: _Draws) -> Finding:
    more = -draws.saving(PO_RANDOM, "po")
    measured = f"random against strongest signal: {span(more, '+')}"
    return Finding(verdict(compare(more, SIGNIFICANT)), measured)


def _fo_is_worst(draws: _Draws, name: str) -> Finding:
    savings = {policy: draws.saving(policy, "fo") for policy in (name, "po")}
    at_points = zip(*(compare(saving, 0) for saving in savings.values()), strict=True)
    measured = _each({policy: -saving for policy, saving in savings.items()})
    return Finding(verdict(map(_all, at_points)), f"against fo: {measured}")


def _radio_explains(draws: _Draws, name: str) -> Finding:
    """Whether FO has an excess, and the radio accounts for more than half of it."""
    whole_j = draws.of("fo")
    excess = (whole_j - draws.of(name)) / whole_j
    radio = (draws.of("fo", "radio_j") - draws.of(name, "radio_j")) / whole_j
    at_points = zip(compare(excess, 0), compare(radio - excess / 2, 0), strict=True)
    measured = f"of fo's energy, the excess is {span(excess)}, and that of the radio {span(radio)}"
    return Finding(verdict(map(_all, at_points)), measured)


def _uses_small_cells(draws: _Draws, name: str) -> Finding:
    shares = {policy: draws.of(policy, "small_cell_share") for policy in (name, "po")}
    at_points = zip(*(compare(share, 0) for share in shares.values()), strict=True)
    return Finding(verdict(map(_all, at_points)), f"users at small cells: {_each(shares, '')}")


def _all(outcomes: tuple[bool | None, ...]) -> bool | None:
    return False if False in outcomes else None if None in outcomes else True


def _each(shares: dict[str, pd.DataFrame], sign: str = "+") -> str:
    return ", ".join(f"{policy} {span(table, sign)}" for policy, table in shares.items())
