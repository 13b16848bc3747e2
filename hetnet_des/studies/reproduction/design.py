"""Which networks are drawn, and who plans them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

JUACO, PRINTED, PO_RANDOM, BOUND = "juaco", "juaco-printed", "po-random", "bound"
VARIANTS = (JUACO, PRINTED)
SERIES = (JUACO, "juaco-plus", PRINTED, "po", PO_RANDOM, "fo", "local", BOUND)

PAPER_TASKS = 3
PAPER_START = "Algorithm 3, line 1"
# The paper's text does not give the starts of its Fig. 3.
STARTS: dict[str, dict[str, Any]] = {
    PAPER_START: {},
    "50 mW, 0.2 and 0.4 GHz, 70% offloaded": {
        "power": "50 mW",
        "local_cpu": "0.2 GHz",
        "small_cell_cpu": "0.4 GHz",
        "offloaded": 0.7,
    },
    "10 mW, 0.1 and 0.2 GHz, 40% offloaded": {
        "power": "10 mW",
        "local_cpu": "0.1 GHz",
        "small_cell_cpu": "0.2 GHz",
        "offloaded": 0.4,
    },
}


class Case(NamedTuple):
    """One draw of the scenario `paper`, and one of the `VARIANTS` at one of the `STARTS`.

    From the paper's start, the case of `juaco` also covers the other quick policies and the bound.
    """

    users: int
    tasks: int
    seed: int
    variant: str
    start: str


@dataclass(frozen=True)
class Design:
    """How many networks are drawn for each point, and the points of each figure."""

    draws: int
    printed_draws: int
    """`juaco-printed` is slow, and plans only the first few."""
    fig4_users: tuple[int, ...]
    fig3_users: int = 30
    fig5_users: int = 15
    fig5_tasks: tuple[int, ...] = (2, 3, 4, 5)

    def cases(self) -> list[Case]:
        """In the order to run them: slow ones evenly spread, as the time left assumes."""
        points = {
            *((self.fig3_users, PAPER_TASKS, start) for start in STARTS),
            *((users, PAPER_TASKS, PAPER_START) for users in self.fig4_users),
            *((self.fig5_users, tasks, PAPER_START) for tasks in self.fig5_tasks),
        }
        quick, slow = (
            [
                Case(users=users, tasks=tasks, seed=seed, variant=variant, start=start)
                for seed in range(1, draws + 1)
                for users, tasks, start in sorted(points, reverse=True)
            ]
            for variant, draws in ((JUACO, self.draws), (PRINTED, self.printed_draws))
        )
        share = {case: n / len(kind) for kind in (quick, slow) for n, case in enumerate(kind)}
        return sorted(share, key=share.__getitem__)


FULL = Design(draws=20, printed_draws=10, fig4_users=(10, 20, 30, 40))
QUICK = Design(draws=3, printed_draws=1, fig4_users=(10, 20, 30))
