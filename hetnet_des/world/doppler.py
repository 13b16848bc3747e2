"""Fading with memory, as in Clarke's model: the wave's correlation is J0(2π f_d τ).

A link's scattered wave is complex Gaussian. Its real and its imaginary part are each the sum of two
long, fixed Gaussian sequences with Jakes's spectrum, entered at places that the link's key decides.
So a sample is a pure function of link and time, and costs four look-ups. The sequences' lengths
have no common factor, so that a link does not repeat itself.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hetnet_des.scenario.channel import COHERENT_CYCLES
from hetnet_des.support.compiled import compiled_in_place

SAMPLES_PER_COHERENCE = 32  # F is constant from one sample to the next

Waves = NDArray[np.float32]

_LENGTHS = 2**17, 3**11, 5**7, 7**6
_A, _B, _C, _D = _LENGTHS
_SHIFTS = np.uint64(0), np.uint64(14), np.uint64(28), np.uint64(42)
_PLACES = np.uint64(2**22 - 1)  # each sequence is entered by another 22 bits of the key


@cache
def waves() -> Waves:
    """(4, longest) The sequences, each with a variance of 1/4.

    Each is a sum of thousands of sinusoids with random phases. Jakes's spectrum gives the one at
    frequency ν the power between its neighbours, which is a difference of arcsin(ν / f_d).
    """
    table, rng = np.zeros((len(_LENGTHS), max(_LENGTHS)), np.float32), np.random.default_rng(0)
    for row, length in enumerate(_LENGTHS):
        shift = length * COHERENT_CYCLES / SAMPLES_PER_COHERENCE  # f_d, in cycles of the sequence
        edges = np.append(0, np.arange(1, math.ceil(shift) + 1) + 0.5)
        power = np.diff(np.arcsin(np.minimum(edges / shift, 1))) * 2 / np.pi
        lines = np.sqrt(power / 2) * np.exp(2j * np.pi * rng.random(len(power)))
        table[row, :length] = np.fft.irfft(np.append(0, lines), length) * length / 2
    return table


@compiled_in_place
def doppler_factor(table: Waves, key: np.uint64, sample: int, direct_share: float) -> float:
    """F = |√s + √(1 − s)·h|², for a direct share s that arrives square to the motion."""
    at = np.uint64(sample)
    real = table[0, (at + ((key >> _SHIFTS[0]) & _PLACES)) % np.uint64(_A)]
    real += table[1, (at + ((key >> _SHIFTS[1]) & _PLACES)) % np.uint64(_B)]
    imaginary = table[2, (at + ((key >> _SHIFTS[2]) & _PLACES)) % np.uint64(_C)]
    imaginary += table[3, (at + ((key >> _SHIFTS[3]) & _PLACES)) % np.uint64(_D)]
    x, y = np.float64(real), np.float64(imaginary)
    if direct_share == 0:
        return float(x * x + y * y)
    scattered = math.sqrt(1 - direct_share)
    return float((math.sqrt(direct_share) + scattered * x) ** 2 + (scattered * y) ** 2)
