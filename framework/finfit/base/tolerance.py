"""A stated number that comes with a tolerance, such as `145nm±4nm`."""

from typing import Any


class Toleranced(float):
    """To all code a plain float, so that it passes through facts, conditions and settings as one."""

    tolerance: float

    def __new__(cls, value: float, tolerance: float) -> "Toleranced":
        number = super().__new__(cls, value)
        number.tolerance = tolerance
        return number

    def __reduce__(self) -> tuple[Any, ...]:
        return Toleranced, (float(self), self.tolerance)


def tolerance_of(value: object) -> float:
    """The 1σ tolerance of a stated number; 0 if it has none."""
    return getattr(value, "tolerance", 0.0)


def as_stated(value: Any) -> Any:
    """What can be stored and parsed again: text for a number with a tolerance, and anything else unchanged."""
    return f"{float(value)!r}+-{value.tolerance!r}" if isinstance(value, Toleranced) else value
