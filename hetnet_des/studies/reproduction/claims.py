"""Each claim of Section IV, judged on the draws for both variants of J-UACO."""

from collections.abc import Iterator

import pandas as pd

from hetnet_des.studies.reproduction.design import PAPER_START, PO_RANDOM, VARIANTS
from hetnet_des.studies.reproduction.evidence import (
    SETTLED_WITHIN,
    Judgement,
    mean_in_range,
    percent_range,
    rounds_to_settle,
    verdict,
)

# The paper puts no number on "significantly", "seriously" or "linear".
SIGNIFICANT_SHARE = 0.05
LINEAR_WITHIN = 0.10
# The rounds within which Section IV says that the loops of Fig. 3 converge
INNER_ROUNDS, OUTER_ROUNDS = 8, 2

_ROUNDING = 1e-12  # in a mean of shares

RULES = (
    "Policies are compared draw by draw. A claim holds if its 95% interval supports it at every "
    "point, holds in part if it is supported at some points and refuted at others, and does not "
    "hold if it is only refuted. Otherwise it is undecided. A saving does not count where more "
    "users are late. Significantly and seriously are read as more than "
    f"{SIGNIFICANT_SHARE:.0%}, and linear as energy per user changing by less than "
    f"{LINEAR_WITHIN:.0%}. A loop has converged once its energy stays within "
    f"{SETTLED_WITHIN:.0%} of its last and the late users stay as many; most runs "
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
        """1 − the policy's energy over the baseline's, draw by draw."""
        return 1 - self.of(policy) / self.of(baseline)

    def more_late(self, policy: str, baseline: str) -> list[bool]:
        """At each point, whether the policy has more users late on average."""
        more = self.of(policy, "late_share") - self.of(baseline, "late_share")
        return list(more.mean() > _ROUNDING)


def judge(rounds: pd.DataFrame, by_users: pd.DataFrame, by_tasks: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim and variant."""
    fig4, fig5 = _Draws(by_users, "users"), _Draws(by_tasks, "tasks")
    rows = [
        {"figure": figure, "claim": claim, "policy": variant, **judgement._asdict()}
        for variant in VARIANTS
        for figure, claim, judgement in _claims(variant, rounds, fig4, fig5)
    ]
    return pd.DataFrame(rows)


def _claims(
    name: str, rounds: pd.DataFrame, fig4: _Draws, fig5: _Draws
) -> Iterator[tuple[int, str, Judgement]]:
    """Each claim's figure, wording and judgement, for the variant of this name."""
    rounds = rounds[rounds["policy"] == name]
    for loop, within in (("inner", INNER_ROUNDS), ("outer", OUTER_ROUNDS)):
        claim = f"The {loop} loop converges within {within} rounds"
        yield 3, claim, _converges(rounds, loop, within)
    yield 4, "Energy rises with N for J-UACO, PO and FO", _rises(fig4, name)
    yield 4, "Energy is linear in N", _is_linear(fig4, name)
    yield 4, "J-UACO is significantly better than FO", _beats(fig4, name, ["fo"], SIGNIFICANT_SHARE)
    for baseline, given in (("po", "the strongest signal"), (PO_RANDOM, "a random association")):
        claim = f"J-UACO is significantly better than PO on {given}"
        yield 4, claim, _beats(fig4, name, [baseline], SIGNIFICANT_SHARE)
    yield 4, "PO is seriously affected by its association", _association_matters(fig4)
    yield 4, "FO spends the most of the three", _fo_is_worst(fig4, name)
    yield 4, "FO's excess comes from the radio link", _radio_explains(fig4, name)
    yield 4, "J-UACO and PO move load to the small cells", _uses_small_cells(fig4, name)
    yield 5, "Energy rises with K for J-UACO, PO and FO", _rises(fig5, name)
    yield 5, "J-UACO is the best of the three", _beats(fig5, name, ["po", "fo"], 0)
    yield 5, "FO spends the most of the three", _fo_is_worst(fig5, name)


def _converges(rounds: pd.DataFrame, loop: str, within: int) -> Judgement:
    """Whether most runs from each start settle within so many rounds."""
    runs = rounds[rounds["loop"] == loop].groupby(["start", "seed"])
    in_time = runs[list(rounds)].apply(rounds_to_settle) <= within
    own = in_time.loc[[PAPER_START]]
    return Judgement(
        verdict(in_time.groupby("start").mean() > 0.5),
        f"{in_time.sum()} of {len(in_time)} runs, {own.sum()} of {len(own)} from the paper's start",
    )


def _rises(draws: _Draws, name: str) -> Judgement:
    """Whether each step along the figure raises each policy's energy."""
    energies = {policy: draws.of(policy) for policy in (name, "po", "fo")}
    steps = {policy: table.pct_change(axis=1).iloc[:, 1:] for policy, table in energies.items()}
    outcomes = [outcome for step in steps.values() for outcome in mean_in_range(step, 0)]
    return Judgement(verdict(outcomes), f"each step: {_each(steps)}")


def _is_linear(draws: _Draws, name: str) -> Judgement:
    """Whether energy per user is about the same at the figure's two ends."""
    changes = {}
    for policy in (name, "po", "fo"):
        energy_j = draws.of(policy)
        per_user_j = energy_j / energy_j.columns.to_numpy()
        changes[policy] = (per_user_j.iloc[:, -1] / per_user_j.iloc[:, 0] - 1).to_frame()
    outcomes = [
        mean_in_range(change, -LINEAR_WITHIN, LINEAR_WITHIN)[0] for change in changes.values()
    ]
    return Judgement(verdict(outcomes), f"energy per user, least to greatest N: {_each(changes)}")


def _beats(draws: _Draws, name: str, baselines: list[str], margin: float) -> Judgement:
    """Whether it saves more than `margin` of each baseline's energy, with no more users late."""
    savings = {baseline: draws.saving(name, baseline) for baseline in baselines}
    at_points = zip(
        *(
            [
                False if more_late else outcome
                for outcome, more_late in zip(
                    mean_in_range(saving, margin), draws.more_late(name, baseline), strict=True
                )
            ]
            for baseline, saving in savings.items()
        ),
        strict=True,
    )
    against = " and ".join(
        f"{percent_range(-saving, '+')} against {b}" for b, saving in savings.items()
    )
    late = percent_range(draws.of(name, "late_share"))
    return Judgement(verdict(map(_all, at_points)), f"energy {against}; {late} late")


def _association_matters(draws: _Draws) -> Judgement:
    """Whether PO spends significantly more on a random association than on the strongest signal."""
    more = -draws.saving(PO_RANDOM, "po")
    measured = f"random against strongest signal: {percent_range(more, '+')}"
    return Judgement(verdict(mean_in_range(more, SIGNIFICANT_SHARE)), measured)


def _fo_is_worst(draws: _Draws, name: str) -> Judgement:
    savings = {policy: draws.saving(policy, "fo") for policy in (name, "po")}
    at_points = zip(*(mean_in_range(saving, 0) for saving in savings.values()), strict=True)
    measured = _each({policy: -saving for policy, saving in savings.items()})
    return Judgement(verdict(map(_all, at_points)), f"against fo: {measured}")


def _radio_explains(draws: _Draws, name: str) -> Judgement:
    """Whether FO has an excess, and the radio accounts for more than half of it."""
    whole_j = draws.of("fo")
    excess = (whole_j - draws.of(name)) / whole_j
    radio = (draws.of("fo", "radio_j") - draws.of(name, "radio_j")) / whole_j
    at_points = zip(mean_in_range(excess, 0), mean_in_range(radio - excess / 2, 0), strict=True)
    measured = (
        f"of fo's energy, the excess is {percent_range(excess)}, "
        f"and that of the radio {percent_range(radio)}"
    )
    return Judgement(verdict(map(_all, at_points)), measured)


def _uses_small_cells(draws: _Draws, name: str) -> Judgement:
    shares = {policy: draws.of(policy, "small_cell_share") for policy in (name, "po")}
    at_points = zip(*(mean_in_range(share, 0) for share in shares.values()), strict=True)
    return Judgement(verdict(map(_all, at_points)), f"users at small cells: {_each(shares, '')}")


def _all(outcomes: tuple[bool | None, ...]) -> bool | None:
    """A logical and, in which None is unknown."""
    return False if False in outcomes else None if None in outcomes else True


def _each(shares: dict[str, pd.DataFrame], sign: str = "+") -> str:
    return ", ".join(f"{policy} {percent_range(table, sign)}" for policy, table in shares.items())
