"""Sets of devices that differ in one size only."""

from collections.abc import Callable, Iterator, Sequence

import finfit
from finfit import Device, Result

_SYMBOLS = {"width": "W", "length": "L"}


def size_series(results: Sequence[Result], varied: str, *conditions: str) -> Iterator[tuple[Device, list[Result]]]:
    """Each set of results with at least two values of `varied` (`width` or `length`), in order of it, and
    with a Device that stands for the set. The other sizes and the named conditions agree within a set."""
    results = [result for result in results if getattr(result.device, varied)]
    groups = _groups(results, varied, conditions, lambda device: device.height)
    if not groups and varied == "width":
        # Fins may share their aspect ratio and not their height, as in the square-law paper.
        groups = _groups(results, varied, conditions, lambda d: d.height and d.width and round(d.height / d.width, 2))
    held = "length" if varied == "width" else "width"
    for group in groups:
        first = group[0].device
        size = getattr(first, held)
        name = f"{varied.capitalize()} series"
        name += f" at {_SYMBOLS[held]} = {finfit.format_number(size, 'm')}" if size else ""
        name += f", ×{first.multiplier}" if (first.multiplier or 1) > 1 else ""
        yield finfit.shared_facts([result.device for result in group], name), group


def require_series(sweeps: Sequence[finfit.Sweep], *varied: str) -> None:
    """Raise NotApplicable unless the devices come in two or more of one of these sizes."""
    if all(len({getattr(sweep.device, name) for sweep in sweeps} - {None}) < 2 for name in varied):
        raise finfit.NotApplicable(f"it needs devices of at least two known {' or '.join(f'{n}s' for n in varied)}")


def sweeps_of(results: Sequence[Result], sweeps: Sequence[finfit.Sweep]) -> list[finfit.Sweep]:
    """The sweeps of the devices that the results are about."""
    names = {result.device.name for result in results}
    return [sweep for sweep in sweeps if sweep.device.name in names]


def _groups(
    results: Sequence[Result], varied: str, conditions: Sequence[str], shape: Callable[[Device], object]
) -> list[list[Result]]:
    groups: dict[tuple[object, ...], list[Result]] = {}
    for result in sorted(results, key=lambda result: getattr(result.device, varied)):
        device = result.device
        held = device.length if varied == "width" else device.width
        levels = [round(result.conditions[name], 3) if name in result.conditions else None for name in conditions]
        key = (held or 0.0, shape(device), device.fins or 1, device.gates, device.multiplier or 1, *levels)
        groups.setdefault(key, []).append(result)
    ordered = (groups[key] for key in sorted(groups, key=lambda key: key[:1]))
    return [group for group in ordered if getattr(group[0].device, varied) != getattr(group[-1].device, varied)]
