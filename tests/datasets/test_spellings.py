"""Units as people write them, in scenarios and in tables."""

import pytest

from hetnet_des.scenario import units

SPELLINGS = [
    (units.DATA_RATE, 8e6, ["8 Mbps", "8Mbit/s", "1 MB/s", "8000 kbps", "8 megabits/s"]),
    (units.DATA, 8_192_000, ["1.024 MB", "1024 KB", "1000 KiB", "1024 kbytes", "8.192 Mbits"]),
    (units.POWER, 0.1, ["20 dBm", "100mW", "0.1 watts"]),
    (units.TIME, 0.5, ["500000 µs", "500 msec", "0.5 seconds"]),
    (units.FREQUENCY, 1e7, ["10MHz", "10 mhz", "10 megahertz", "1e7 cycles/s"]),
    (units.SPEED, 10, ["36 km/h", "36 kph", "10 m/s"]),
]


@pytest.mark.parametrize(("dimension", "value", "texts"), SPELLINGS)
def test_every_spelling_gives_the_same_value(dimension, value, texts):
    assert {units.Quantity(dimension, 0, 1e9).read(text) for text in texts} == {value}


@pytest.mark.parametrize("unit", ["mb", "kb", "Kb"])
def test_bits_or_bytes_must_be_clear(unit):
    with pytest.raises(ValueError, match="ambiguous"):
        units.factor(unit, units.DATA)
