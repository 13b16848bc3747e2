"""The kinds of value that a scenario key can hold, as pydantic field types."""

from numbers import Integral
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from hetnet_des.inputs.validation import shown
from hetnet_des.scenario import units
from hetnet_des.scenario.distribution import Distribution, read_distribution, write_distribution
from hetnet_des.scenario.units import Dimension, Quantity

MAX_USERS = 10_000
MAX_SMALL_CELLS = 1_000
MAX_TASKS_PER_JOB = 100
MAX_PERIODS = 1_000_000


class _Codec:
    """Annotation that gives a field one reader and one writer."""

    def __init__(self, read: Any, write: Any) -> None:
        self._steps = PlainValidator(read), PlainSerializer(write, return_type=Any)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return handler.generate_schema(Annotated[Any, *self._steps])


def _fixed(dimension: Dimension, low: float, high: float) -> _Codec:
    quantity = Quantity(dimension, low, high)
    return _Codec(quantity.read, quantity.write)


def _random(dimension: Dimension, low: float, high: float) -> _Codec:
    quantity = Quantity(dimension, low, high)
    return _Codec(
        lambda written: read_distribution(written, quantity),
        lambda distribution: write_distribution(distribution, quantity),
    )


def _whole(low: int, high: int) -> PlainValidator:
    def read(written: object) -> int:
        number = written
        if isinstance(number, str) and number.strip().isdecimal() and len(number) < 30:
            number = int(number)
        if isinstance(number, float) and number.is_integer():
            number = int(number)
        if isinstance(number, Integral) and not isinstance(number, bool):
            number = int(number)
            if low <= number <= high:
                return number
        raise ValueError(f"found {shown(written)}. Use a whole number from {low} to {high:,}.")

    return PlainValidator(read)


Seed = Annotated[int, _whole(0, 2**64 - 1)]
PeriodCount = Annotated[int, _whole(1, MAX_PERIODS)]
UserCount = Annotated[int, _whole(1, MAX_USERS)]
SmallCellCount = Annotated[int, _whole(0, MAX_SMALL_CELLS)]
TaskCount = Annotated[int, _whole(1, MAX_TASKS_PER_JOB)]

# The limits are far from any real network, and keep every product of them within a float.
Duration = Annotated[float, _fixed(units.TIME, 1e-6, 1e7)]
Pause = Annotated[float, _fixed(units.TIME, 0, 1e7)]
Length = Annotated[float, _fixed(units.LENGTH, 1, 1e6)]
Bandwidth = Annotated[float, _fixed(units.FREQUENCY, 1, 1e12)]
ServerSpeed = Annotated[float, _fixed(units.FREQUENCY, 1, 1e15)]
CpuSpeed = Annotated[float, _fixed(units.FREQUENCY, 0, 1e15)]
EnergyPerCycle = Annotated[float, _fixed(units.ENERGY_PER_CYCLE, 0, 1e-3)]
DataRate = Annotated[float, _fixed(units.DATA_RATE, 1, 1e15)]
Power = Annotated[float, _fixed(units.POWER, 0, 1e4)]
NoisePower = Annotated[float, _fixed(units.POWER, 1e-25, 1)]
Spread = Annotated[float, _fixed(units.DECIBELS, 0, 30)]
Share = Annotated[float, _fixed(units.NUMBER, 0, 1)]

RandomPower = Annotated[Distribution, _random(units.POWER, 0, 1e3)]
RandomCpuSpeed = Annotated[Distribution, _random(units.FREQUENCY, 1, 1e13)]
RandomCapacitance = Annotated[Distribution, _random(units.NUMBER, 1e-35, 1e-15)]
RandomSize = Annotated[Distribution, _random(units.DATA, 1, 1e13)]
RandomCyclesPerBit = Annotated[Distribution, _random(units.NUMBER, 1e-3, 1e7)]
RandomDuration = Annotated[Distribution, _random(units.TIME, 1e-6, 1e7)]
RandomSpeed = Annotated[Distribution, _random(units.SPEED, 0, 1e3)]
