"""The small-scale factor F of the paper's equation (1), H = G·F.

Fading is flat across the band, and independent between links. By default it is constant within a
block, and independent between blocks; `doppler` has the other process. A sample is a pure function
of its link's key and its number (for blocks, the SplitMix64 generator entered there). So it is the
same whoever asks, in whatever order, and costs nothing if nobody does.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hetnet_des.scenario.schema import Scenario
from hetnet_des.support.arrays import Bools, Floats, Ints
from hetnet_des.support.compiled import compiled, compiled_in_place
from hetnet_des.support.streams import Purpose, UserDraws
from hetnet_des.world import doppler
from hetnet_des.world.doppler import doppler_factor

_FINEST_STEP_S = 5e-3  # up to this, a step of the air may span more than one Doppler sample

_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD  # √½ as a double
_MANTISSA_BITS = 52

# SplitMix64 (Steele, Lea and Flood, 2014): its increment, and its two mixing multipliers
_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIX = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MIX = np.uint64(0x94D049BB133111EB)


class Fading(NamedTuple):
    """All that is needed to work out any link's F at any time."""

    keys: Callable[..., NDArray[np.uint64]]
    """The seeds of some users' links: (users, S), or those to (users, K) given stations."""
    coherence_s: Floats
    """(N,) The coherence time on all of a user's links; infinite where there is no fading."""
    direct_share: float
    """Of the mean power, K / (K + 1): zero for Rayleigh fading."""
    is_doppler: bool = False

    @property
    def waves(self) -> doppler.Waves:
        """What compiled code needs of the Doppler process; empty for blocks."""
        return doppler.waves() if self.is_doppler else np.zeros((0, 0), np.float32)

    def factors(self, time_s: float, users: Ints) -> Floats:
        """(users, S) F at this instant."""
        sample_s = self.coherence_s[users] / (
            doppler.SAMPLES_PER_COHERENCE if self.is_doppler else 1
        )
        return _factors(self.keys(users), sample_s, self.direct_share, self.waves, time_s)

    def steps(self, coherence_s: Floats) -> tuple[Floats, Ints]:
        """How an upload is integrated at each coherence time: the step, and the samples in one.

        A step holds the F of its middle. Under fast Doppler fading it spans several samples, but
        never more than half the coherence time, which still resolves all of F's spectrum.
        """
        if not self.is_doppler:
            return coherence_s, np.ones(len(coherence_s), np.int64)
        sample_s = coherence_s / doppler.SAMPLES_PER_COHERENCE
        samples = 2 ** np.floor(np.log2(np.clip(_FINEST_STEP_S / sample_s, 1, 16)) + 1e-9)
        return sample_s * samples, samples.astype(np.int64)


def make_fading(scenario: Scenario, mean_speed: Floats, stations: int, fades: Bools) -> Fading:
    """For (N,) those who have it. `mean_speed` (N,) matters only for a coherence time of `auto`."""
    channel = scenario.channel
    table = np.zeros((len(mean_speed), stations), np.uint64)
    keys = UserDraws(
        scenario.seed,
        Purpose.FADING,
        table,
        lambda rng: rng.integers(2**64, size=stations, dtype=np.uint64),
    ).of
    if channel.fading == "none" or not fades.any():
        return Fading(keys, np.full(len(table), math.inf), 0.0)
    k_factor = 10 ** (channel.rician_k / 10) if channel.fading == "rician" else 0.0
    coherence_s = np.array([channel.coherence_s(speed) for speed in mean_speed.tolist()])
    coherence_s[~fades] = math.inf
    return Fading(keys, coherence_s, k_factor / (k_factor + 1), channel.fading_process == "doppler")


@compiled_in_place
def block_at(time_s: float, coherence_s: float) -> int:
    """The number of the block that starts at or before this time and ends after it."""
    block = math.floor(time_s / coherence_s)
    return block + 1 if (block + 1) * coherence_s <= time_s else block


@compiled_in_place
def fading_factor(waves: doppler.Waves, key: np.uint64, sample: int, direct_share: float) -> float:
    """F for one link and one block or, where there are `waves`, one Doppler sample."""
    if len(waves):
        return doppler_factor(waves, key, sample, direct_share)
    return power_factor(key, sample, direct_share)


@compiled_in_place
def power_factor(key: np.uint64, block: int, direct_share: float) -> float:
    """F for one link and block: the power of a fixed wave plus a complex Gaussian one, with mean 1.

    With s the direct share, E exponential and θ uniform:
    F = s + (1 − s)·E + 2·√(s·(1 − s)·E)·cos θ.
    """
    scattered = rayleigh_factor(key, block) * (1 - direct_share)
    if direct_share == 0:
        return scattered
    angle = math.pi * _uniform(~key, block)
    cross_term = 2 * math.sqrt(direct_share * scattered) * math.cos(angle)
    return max(0.0, direct_share + scattered + cross_term)


@compiled_in_place
def rayleigh_factor(key: np.uint64, block: int) -> float:
    """−ln U for a uniform U, which is exponential with mean 1.

    The logarithm is spelled out, so that loops over it use SIMD: for U = m·2ᵉ,
    ln U = 2·artanh((m − 1) / (m + 1)) + e·ln 2.
    """
    bits = np.float64(_uniform(key, block)).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS  # leaves a mantissa from √½ to √2
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for odd in (19, 17, 15, 13, 11, 9, 7, 5, 3, 1):  # artanh, to the last digit
        series = series * ratio**2 + 1 / odd
    return float(-2 * ratio * series - exponent * math.log(2))


@compiled
def _factors(
    keys: NDArray[np.uint64],
    sample_s: Floats,
    direct_share: float,
    waves: doppler.Waves,
    time_s: float,
) -> Floats:
    factors = np.ones(keys.shape)
    for user in range(len(keys)):
        if sample_s[user] < math.inf:
            sample = block_at(time_s, sample_s[user])
            for station in range(keys.shape[1]):
                factors[user, station] = fading_factor(
                    waves, keys[user, station], sample, direct_share
                )
    return factors


@compiled_in_place
def _uniform(key: np.uint64, index: int) -> float:
    """The generator's output number `index` for this seed, in (0, 1), ends excluded."""
    state = key + np.uint64(index) * _GOLDEN_GAMMA
    state = (state ^ (state >> np.uint64(30))) * _FIRST_MIX
    state = (state ^ (state >> np.uint64(27))) * _SECOND_MIX
    state ^= state >> np.uint64(31)
    return (float(np.int64(state >> np.uint64(12))) + 0.5) / 2.0**_MANTISSA_BITS
