"""Doubts as data. docs/flags.md lists every code."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "warning", "rejected"]
REJECTED = "rejected"


@dataclass(frozen=True)
class Flag:
    """One sentence on a result: the cause, its size, and what to try. `code` is stable and `text` is not.

    `values` names the values that it is about; none means all. A `warning` is what an engineer would act on,
    and anything less is a `note`.
    """

    code: str
    text: str
    values: tuple[str, ...] = ()
    level: Literal["note", "warning"] = "warning"

    def __post_init__(self) -> None:
        if self.level not in ("note", "warning"):
            raise ValueError(f"a Flag's level is note or warning, not {self.level!r}")
        if type(self.values) is not tuple:
            object.__setattr__(self, "values", (self.values,) if isinstance(self.values, str) else tuple(self.values))

    @classmethod
    def warning(cls, code: str, text: str, *values: str) -> "Flag":
        return cls(code, text, values, "warning")

    @classmethod
    def note(cls, code: str, text: str, *values: str) -> "Flag":
        return cls(code, text, values, "note")

    def touches(self, *names: str) -> bool:
        """Whether it is about any of these values."""
        return not self.values or any(name in self.values for name in names)

    def __repr__(self) -> str:
        return f"<Flag {self.code} ({self.level}){' on ' * bool(self.values)}{', '.join(self.values)}>"


def as_flag(said: str | Flag, code: str, level: Literal["note", "warning"] = "warning") -> Flag:
    """A plugin may give a bare sentence where it could give a Flag."""
    return said if isinstance(said, Flag) else Flag(code, str(said), (), level)


def in_order(flags: Iterable[Flag]) -> tuple[Flag, ...]:
    """Each once: the reason for a rejection, then warnings, then notes."""
    return tuple(sorted(dict.fromkeys(flags), key=lambda flag: (flag.code != REJECTED, flag.level != "warning")))


def status_of(flags: Iterable[Flag]) -> Status:
    warnings = [flag.code for flag in flags if flag.level == "warning"]
    return "rejected" if REJECTED in warnings else "warning" if warnings else "ok"
