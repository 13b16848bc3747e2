"""Numbers and names as people read them, in the terminal and in figures."""

import math

PART_NAMES = {
    "device_cpu": "device CPU",
    "radio": "radio",
    "small_cell": "small-cell CPU",
    "backhaul": "backhaul",
    "macro": "macro CPU",
}

_PREFIXES = {0: "", -1: "m", -2: "u", -3: "n"}


def amount(value: float | None, unit: str) -> str:
    """Three significant digits, with a prefix below 1."""
    if value is None or math.isnan(value):
        return "-"
    if value == 0 or math.isinf(value):
        return f"{value:g} {unit}"
    value = float(f"{value:.3g}")
    step = min(0, max(-3, math.floor(math.log10(abs(value)) / 3)))
    scaled = value / 1000.0**step
    digits = f"{scaled:,.0f}" if abs(scaled) >= 99.95 else f"{scaled:#.3g}"
    return f"{digits} {_PREFIXES[step]}{unit}"


def percent(share: float | None) -> str:
    """With as many decimals as it takes not to round a few misses up to 100%."""
    if share is None or math.isnan(share):
        return "-"
    gap = min(share, 1 - share)
    decimals = min(6, max(1, -math.floor(math.log10(gap)) - 1)) if gap > 0 else 0
    return f"{share:.{decimals}%}"
