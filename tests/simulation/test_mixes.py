"""A few of the random mixes of `benchmarks/mixes.py`."""

import pytest
from helpers.build import simulate_quietly
from helpers.realistic import broken_promises, realistic_mix

import hetnet_des as hd


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize("seed", range(1, 13))
def test_a_realistic_mix_ends_and_keeps_the_manuals_promises(seed):
    mix = realistic_mix(seed)
    mix["users"]["count"] = min(mix["users"]["count"], 5)
    assert broken_promises(simulate_quietly(hd.load_scenario("paper", mix))) == []
