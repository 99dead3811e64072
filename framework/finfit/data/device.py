"""The thing that was measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from finfit.base.display import html_table
from finfit.base.facts import SPELLINGS, doubt_about, parse_fact, tag_value
from finfit.base.frozen import FrozenDict
from finfit.base.quantities import DEVICE_FACTS
from finfit.base.units import format_number


@dataclass(frozen=True, repr=False)
class Device:
    """A transistor or capacitor. A fact that nobody stated is None.

    `tags` keeps every other fact as it was written (`eot: "1.5 nm"`), and `origins` says where each fact
    came from: user, devices.csv, header, name or data. `SPELLINGS` is what people call facts and conditions,
    in lower case with no spaces or underscores.
    """

    SPELLINGS: ClassVar[Mapping[str, str]] = FrozenDict(SPELLINGS)

    name: str = ""
    polarity: str | None = None
    width: float | None = None
    length: float | None = None
    height: float | None = None
    fins: int | None = None
    gates: int | None = None
    multiplier: int | None = None
    area: float | None = None
    tags: Mapping[str, Any] = field(default_factory=dict, hash=False)
    origins: Mapping[str, str] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tags", FrozenDict(self.tags))
        object.__setattr__(self, "origins", FrozenDict(self.origins))

    def __repr__(self) -> str:
        sizes = [f"{name} {format_number(size, 'm')}" for name in ("width", "length") if (size := getattr(self, name))]
        return f"<Device {', '.join(filter(None, (self.name, self.polarity, *sizes)))}>"

    def _repr_html_(self) -> str:
        rows = ((name, stated, self.origins.get(name, "")) for name, stated in self.facts.items())
        return html_table(self.name, ("Fact", "Value", "From"), rows)

    @property
    def sign(self) -> int:
        """What a signed quantity is multiplied by to pass between this device and its n-type mirror image."""
        return -1 if self.polarity == "p" else 1

    @property
    def effective_width(self) -> float | None:
        """The whole conducting width. Unless stated, a fin has three gates and stands alone."""
        if self.height is None:
            one = self.width
        elif self.gates == 2:
            one = 2 * self.height
        else:
            one = None if self.width is None else 2 * self.height + self.width
        return None if one is None else one * (self.fins or 1) * (self.multiplier or 1)

    @property
    def gate_area(self) -> float | None:
        """`area` where it is stated, which is then the whole area; else effective width times length."""
        if self.area is not None:
            return self.area
        width = self.effective_width
        return None if width is None or self.length is None else width * self.length

    @property
    def facts(self) -> dict[str, Any]:
        """Every known fact and tag."""
        known = {name: value for name in DEVICE_FACTS if (value := getattr(self, name)) not in (None, "")}
        return {**known, **self.tags}

    def with_facts(self, facts: Mapping[str, Any], origin: str = "user") -> "Device":
        """A copy with these facts, given as numbers or as text with units. None takes a fact away."""
        fields: dict[str, Any] = {}
        tags, origins = dict(self.tags), dict(self.origins)
        for name, given in facts.items():
            if name in DEVICE_FACTS:
                fields[name] = None if given is None else parse_fact(name, given)
            elif given is None:
                tags.pop(name, None)
            else:
                tags[name] = tag_value(name, given)
            if given is None:
                origins.pop(name, None)
            else:
                origins[name] = origin
        copy = object.__new__(type(self))  # `replace` would take a tenth of the time of reading a file.
        vars(copy).update(vars(self), **fields, tags=FrozenDict(tags), origins=FrozenDict(origins))
        return copy

    @staticmethod
    def read_fact(name: str, given: Any) -> tuple[Any, str]:
        """For readers: a stated fact or condition as the command line would take it, and any doubt about it."""
        return parse_fact(name, given), doubt_about(name, given)
