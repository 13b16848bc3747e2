"""What a measured uplink's past says about an upload that is planned now.

A plan knows the mean rate of the last moments. So the past is searched for what came after such a
mean: at many instants, the rate that followed is set against the mean that went before.
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_des.support.arrays import Floats, looped, ratio

_IN_THE_TAIL = 4  # instants that are worse than the one for the risk, if the past has so many
_MOST_INSTANTS = 2_000, 100_000  # for a large risk, and for a small one
_MOST_STEPS = 200_000  # of a past that is played through for each job's chance
_ALIKE = 0.15  # the share of all instants that count as being like the present
_PER_MEMORY = 8  # instants
_LEAST_SPANS = 5  # a past that holds fewer uploads like this one says nothing


class TracePast(NamedTuple):
    times_s: Floats
    bits: Floats
    """Delivered by each of those times."""
    is_whole: bool
    """Whether this is the whole file, which repeats."""
    memory_s: float
    known_bps: float
    """The present mean."""
    nats: float
    """ln(1 + SNR) at full power, for that mean."""

    def assured_gain(self, lead_s: float, span_s: float, risk: float) -> float:
        """The share of the known gain that an upload so far ahead falls short of, at this risk.

        A lower power loses less from an uneven rate than the mean suggests, so this is cautious.
        """
        if not (self.nats and span_s):
            return 0.0
        start_s, known_bps = self._instants(lead_s, span_s, risk)
        if not len(start_s):
            return 0.0
        kept = (self._bits_by(start_s + span_s) - self._bits_by(start_s)) / span_s / known_bps
        least = np.partition(kept, place := int(risk * len(kept)))[place]
        return math.expm1(min(least, 1.0) * self.nats) / math.expm1(self.nats)

    def slowdowns(self, lead_s: Floats, air_s: Floats, sinr: float, count: int) -> Floats:
        """(K, count) How many times their planned times a job's uploads would have taken.

        A rate tends back to its mean, so only instants count whose mean was like the present one.
        The plan counts on this SINR. Below full power, an uneven rate gives more than its mean.
        """
        planned_s, known_bps = self._instants(0.0, float((lead_s + air_s).max()), 1.0)
        if not len(planned_s) or len(self.bits) > _MOST_STEPS:
            return np.full((len(air_s), count), np.nan)
        alike = np.argsort(np.abs(known_bps - self.known_bps), kind="stable")
        alike = np.sort(alike[: math.ceil(_ALIKE * len(alike))])
        alike = alike[np.arange(count) * len(alike) // count]

        def at_power(rate_bps: Floats) -> Floats:
            snr = np.expm1(rate_bps * (self.nats / self.known_bps))
            return np.asarray(np.log1p(snr * sinr / math.expm1(self.nats)))

        steps_s = np.diff(self.times_s)
        sent = np.append(0, np.cumsum(at_power(np.diff(self.bits) / steps_s) * steps_s))
        start_s = planned_s[alike] + lead_s[:, None]
        wanted = at_power(known_bps[alike]) * air_s[:, None]
        end_s = looped(looped(start_s, self.times_s, sent) + wanted, sent, self.times_s)
        return ratio((end_s - start_s) * (wanted > 0), air_s[:, None])

    def _instants(self, lead_s: float, span_s: float, risk: float) -> tuple[Floats, Floats]:
        """When such an upload would have begun, and the mean that its plan would have known."""
        memory_s, end_s = self.memory_s, float(self.times_s[-1])
        length_s = end_s if self.is_whole else end_s - memory_s - lead_s - span_s
        if not (self.is_whole or length_s >= _LEAST_SPANS * max(span_s, memory_s)):
            return np.zeros(0), np.zeros(0)
        count = math.ceil(_PER_MEMORY * length_s / min(memory_s, span_s))
        count = min(count, int(np.clip(_IN_THE_TAIL / risk, *_MOST_INSTANTS)))
        planned_s = memory_s + length_s * (np.arange(count) + 0.5) / count
        known_bps = (self._bits_by(planned_s) - self._bits_by(planned_s - memory_s)) / memory_s
        return planned_s[known_bps > 0] + lead_s, known_bps[known_bps > 0]

    def _bits_by(self, time_s: Floats) -> Floats:
        return looped(time_s, self.times_s, self.bits)
