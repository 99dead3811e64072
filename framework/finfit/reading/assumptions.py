"""Holds what was taken from a device's names against its curves, and tells the user what stands."""

from collections.abc import Sequence

from finfit.base.frozen import FrozenDict
from finfit.base.quantities import quantity
from finfit.base.units import format_number
from finfit.data.device import Device
from finfit.data.sweep import Sweep, relabelled
from finfit.reading.identity import Assumed
from finfit.reading.plausible import hottest_possible

Named = list[tuple[Assumed, Sweep]]

_ROOM, _HOTTEST_USUAL = 300.0, 474.0
_USUAL_KILOHERTZ = (1, 5, 10, 50, 100, 500)
# How far below kT/q a swing must be to speak against a temperature.
_MARGIN = 0.92
_RECIPE = (
    "The temperature and time in the name belong to no series, and were taken for a step in the device's making; "
    "if it was measured at that temperature, state it."
)
_NOT_IN_NANOMETRES = (
    "The sizes in the name have no unit and were read in nm, which is unlikely for such a device; "
    "if they are in µm, state width and length with their units."
)


def with_true_sizes(device: Device, assumed: Sequence[Assumed], microns: bool) -> tuple[Device, str, tuple[str, ...]]:
    """The device, the unit in which its bare sizes were read, and any doubt about that."""
    bare = {name: own.unit for own in assumed for name in own.bare if device.origins.get(name) == "name"}
    if not bare:
        return device, "", ()
    sizes = {name: float(f"{device.facts[name] * 1e3:.12g}") for name, unit in bare.items() if unit == "nm"}
    if microns and all(size <= 0.01 for size in sizes.values()):
        return device.with_facts(sizes, "name"), "µm", ()
    return device, next(iter(bare.values())), (_NOT_IN_NANOMETRES,) * any(own.verdict for own in assumed if sizes)


def with_true_conditions(named: Named) -> Named:
    """Without the temperatures, doses and times from names that cannot be those of the measurement."""
    totals = {name for assumed, _ in named for name in assumed.totals}
    if "temperature" in totals and len({sweep.conditions.get("stress_time") for _, sweep in named}) == 1:
        for name in ("temperature", "stress_time"):
            named = [_without(name, *pair, _RECIPE) if name in pair[0].conditions else pair for pair in named]
    for name in totals - {"temperature"}:
        if len({sweep.conditions.get(name) for _, sweep in named}) == 1:
            text = (
                f"The {quantity(name).label.lower()} in the folder's name is a total, so each scan's own is not known."
            )
            named = [_without(name, *pair, text) if name in pair[0].totals else pair for pair in named]
    hot = {s.conditions.get("temperature", 0.0) for assumed, s in named if "temperature" in assumed.conditions}
    for kelvin in (kelvin for kelvin in hot if kelvin > _ROOM / _MARGIN):
        there = [sweep for _, sweep in named if sweep.conditions.get("temperature") == kelvin]
        # Steeper than room temperature allows is no ordinary transistor, and proves nothing.
        if _MARGIN * _ROOM < hottest_possible(there) < _MARGIN * kelvin:
            text = (
                f"The swing is steeper than {format_number(kelvin, 'K')} allows, so that temperature in the name was "
                "not used; if the device was measured at it, state it."
            )
            named = [_without("temperature", *pair, text) if pair[1] in there else pair for pair in named]
    return _with_distant_temperature([_with_doubt(*pair, len(hot) > 2) for pair in named] if hot else named)


def _with_doubt(assumed: Assumed, sweep: Sweep, in_a_series: bool) -> tuple[Assumed, Sweep]:
    """For a temperature from a name that the curves cannot rule out, and that as often means something else."""
    kelvin = sweep.conditions.get("temperature", _ROOM) if "temperature" in assumed.conditions else _ROOM
    if kelvin > _HOTTEST_USUAL:
        other = "an anneal's or a growth's"
    elif kelvin in _USUAL_KILOHERTZ and "c" in sweep.data and "frequency" not in sweep:
        other = "a frequency in kHz"
    elif assumed.may_be_label and "temperature" in assumed.conditions and not in_a_series:
        other = "a sample's label"
    else:
        return assumed, sweep
    text = f"The {format_number(kelvin, 'K')} from the name may as well be {other}; state the temperature to settle it."
    return assumed, relabelled(sweep, warnings=(*sweep.warnings, text))


def _without(name: str, assumed: Assumed, sweep: Sweep, note: str) -> tuple[Assumed, Sweep]:
    conditions = FrozenDict({other: value for other, value in sweep.conditions.items() if other != name})
    left = tuple(other for other in assumed.conditions if other != name)
    return assumed._replace(conditions=left), relabelled(
        sweep, conditions=conditions, notes=(*sweep.notes, *{note} - {*sweep.notes})
    )


def _with_distant_temperature(named: Named) -> Named:
    """A folder above the one that was given may be about anything, so it counts only if the curves call for it."""
    kelvin = named[0][0].distant
    if kelvin is None or abs(kelvin - _ROOM) < 10 or any("temperature" in sweep for _, sweep in named):
        return named
    if _MARGIN * kelvin < hottest_possible([sweep for _, sweep in named]) < _MARGIN * _ROOM:
        return [
            (
                assumed._replace(conditions=(*assumed.conditions, "temperature")),
                relabelled(sweep, conditions=FrozenDict({**sweep.conditions, "temperature": kelvin})),
            )
            for assumed, sweep in named
        ]
    note = f"A folder further up is named for {format_number(kelvin, 'K')}, which was not used; state it if it holds."
    return [(assumed, relabelled(sweep, notes=(*sweep.notes, note))) for assumed, sweep in named]


def taken_from_names(device: Device, unit: str, named: Named, sweeps: Sequence[Sweep]) -> tuple[str, ...]:
    """Without the values, which a result shows anyway, so that a lot has one such note."""
    facts = [name for name, origin in device.origins.items() if origin == "name" and name != "name"]
    pairs = zip(named, sweeps, strict=True)
    held = [name for (assumed, _), sweep in pairs for name in assumed.conditions if name in sweep.conditions]
    names = dict.fromkeys([*sorted(facts), *held])
    if not names:
        return ()
    words = [name if name.startswith("v_") else name.replace("_", " ") for name in names]
    sizes = f" Sizes with no unit were read in {unit}." if unit else ""
    return (f"Taken from file and folder names: {', '.join(words)}.{sizes}",)
