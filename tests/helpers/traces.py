"""Small uplink traces, and scenarios that replay them."""

import warnings

import numpy as np

from helpers.build import scenario


def rate_table(path, rates_bps, edges_s=None):
    """By default each rate lasts a second."""
    edges_s = np.arange(len(rates_bps) + 1) if edges_s is None else edges_s
    rows = zip(edges_s, edges_s[1:], rates_bps, strict=False)
    path.parent.mkdir(exist_ok=True)
    path.write_text("start,end,rate (bit/s)\n" + "".join(f"{a},{b},{r}\n" for a, b, r in rows))
    return path


def stalling_rates(seconds=61, seed=0):
    """About 4 Mbit/s, but nothing from 20 s to 25 s."""
    rates = np.random.default_rng(seed).uniform(2e6, 6e6, seconds).round()
    rates[20:25] = 0
    return rates


def traced(file, start="0 s", **changes):
    """One user with a job of 1 Mbit each second, which its own CPU could do in half of that."""
    settings = {
        "duration": "60 s",
        "small_cells__count": 0,
        "workload": {"tasks": 1, "size": "1 Mbit", "cycles_per_bit": 500, "deadline": "1 s"},
        "workload__interval": "1 s",
    }
    settings |= {"channel__trace": {"file": str(file), "start": start}} if file else {}
    settings |= {} if "groups" in changes else {"users__count": 1}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of unused settings
        return scenario(**settings | changes)
