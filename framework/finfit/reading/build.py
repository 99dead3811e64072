"""Makes one device of the sweeps that were placed together."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from finfit.data.sweep import Sweep, relabelled
from finfit.reading import variants
from finfit.reading.assumptions import taken_from_names, with_true_conditions, with_true_sizes
from finfit.reading.describe import merge_devices, refer_to_source
from finfit.reading.forms import as_parallel, as_whole_device, with_unit_area
from finfit.reading.identity import Identity
from finfit.reading.plausible import contradictions, disagreement
from finfit.reading.polarity import of_both_polarities, polarity_from_data, with_true_signs
from finfit.reading.steps import unlabelled_family
from finfit.reading.tags import Settable, with_meant_tags

_HOW_TO_PART = "to keep them apart, give each file its own device name in devices.csv"
_JOINED = (
    "Files with complementary sweeps, whose names differ by a run number or a set-up, were taken for one device; "
    f"{_HOW_TO_PART}."
)
_MOST_DISAGREEMENT, _MOST_COMPARED = 1.3, 8


class Placement(NamedTuple):
    """What the folder as a whole says of one device. `files` are the device's parts in each of its files."""

    name: str
    files: tuple[Identity, ...]
    guessed: bool = False
    microns: bool = False
    warnings: tuple[str, ...] = ()
    variant: str = ""


def build_device(placed: Placement, identified: Sequence[tuple[Identity, Sweep]], known: Settable) -> list[Sweep]:
    """The sweeps of one device, referred to its source and all holding the same Device."""
    named = with_true_conditions([(identity.assumed, sweep) for identity, sweep in identified])
    sweeps = [sweep for _, sweep in named]
    device = replace(merge_devices(list({id(s.device): s.device for s in sweeps}.values())), name=placed.name)
    device, slips = with_meant_tags(device, known)
    device, unit, doubts = with_true_sizes(device, [identity.assumed for identity in placed.files], placed.microns)
    device = with_unit_area(device, sweeps)
    sweeps = [as_parallel(as_whole_device(refer_to_source(sweep), device)) for sweep in _fresh_as_no_dose(sweeps)]
    if device.polarity is None and (polarity := polarity_from_data(sweeps)):
        device = device.with_facts({"polarity": polarity}, "data")
    sweeps = with_true_signs(sweeps, device.polarity)
    notes = taken_from_names(device, unit, named, sweeps) + (_JOINED,) * placed.guessed + unlabelled_family(sweeps)
    if placed.variant and "variant" not in device.tags:
        device, notes = device.with_facts({"variant": placed.variant}, "name"), (*notes, variants.NOTE)
    warnings = (
        *placed.warnings,
        *slips,
        *doubts,
        *(() if doubts else contradictions(device, sweeps)),
        *of_both_polarities(sweeps),
        *(_misfit(sweeps) if placed.guessed else ()),
    )
    return [relabelled(s, device=device, notes=s.notes + notes, warnings=s.warnings + warnings) for s in sweeps]


def _misfit(sweeps: Sequence[Sweep]) -> tuple[str, ...]:
    """One device carries one current at one bias, whichever voltage was swept to get there."""
    transfers, outputs = ([s for s in sweeps if s.swept == name][:_MOST_COMPARED] for name in ("v_g", "v_d"))
    pairs = [(a, b) for a in transfers for b in outputs if a.source != b.source]
    ratio, a, b = max(((disagreement(a, b), a.source, b.source) for a, b in pairs), default=(1.0, "", ""))
    if ratio < _MOST_DISAGREEMENT:
        return ()
    return (f"{a} and {b} were taken for one device, but differ {ratio:.2g}-fold at the same bias; {_HOW_TO_PART}.",)


def _fresh_as_no_dose(sweeps: Sequence[Sweep]) -> Sequence[Sweep]:
    """`fresh` in a name is a stress time of zero, unless the rest of the series is in dose."""
    timed = any("stress_time" in sweep.data or sweep.conditions.get("stress_time") for sweep in sweeps)
    if timed or not any("dose" in sweep for sweep in sweeps):
        return sweeps
    return [
        sweep
        if "dose" in sweep
        else replace(sweep, conditions={"dose" if n == "stress_time" else n: v for n, v in sweep.conditions.items()})
        for sweep in sweeps
    ]
