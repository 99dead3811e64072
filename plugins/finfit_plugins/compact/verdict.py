"""What is said about a card, and about each device under it."""

from collections.abc import Iterator, Sequence

import numpy as np

from finfit import Flag, Value
from finfit_plugins.compact.declarations import ERRORS
from finfit_plugins.compact.judging import Comparison
from finfit_plugins.compact.soundness import Fault
from finfit_plugins.compact.wishes import StartingCard
from finfit_plugins.shared.some_of import some_of

# Beyond these a designer would not rely on the card. A foundry's card on its own dies stays within them.
_LIMITS = {"error_on": 5.0, "error_sub": 0.5, "error_c": 5.0}
_WORDS = {"error_on": "on error", "error_sub": "subthreshold error", "error_c": "C_gg error"}
_DECLARED = {error.name: error for error in ERRORS}
_CURES = "check sizes and curves, free further parameters, or fit a narrower range of sizes"


def summary(comparisons: Sequence[Comparison], infix: str = "") -> dict[str, Value]:
    values = {}
    for name in _DECLARED:
        if errors := [one.errors[name] for one in comparisons if name in one.errors]:
            for key, number in (("median", np.median(errors)), ("worst", max(errors))):
                values[f"{name}{infix}_{key}"] = error_value(float(number))
    return values


def error_value(error: float) -> Value:
    return Value(error) if np.isfinite(error) else Value(None, note="the card gives no number at some points")


def _excess(comparison: Comparison) -> tuple[float, str]:
    """The largest error as a share of its limit, and its name."""
    return max((comparison.errors[name] / limit, name) for name, limit in _LIMITS.items() if name in comparison.errors)


def _failure(comparison: Comparison) -> str:
    error = _DECLARED[_excess(comparison)[1]]
    size, place = comparison.errors[error.name], comparison.worst_place(error.name)
    if not np.isfinite(size):
        return f"no number at {place}"
    return f"{_WORDS[error.name]} {size:.2g} {error.unit}, most at {place}"


def _failures(comparisons: Sequence[Comparison]) -> str:
    poor = sorted((one for one in comparisons if _excess(one)[0] > 1), key=_excess, reverse=True)
    return some_of(f"{one.specimen.device.name} ({_failure(one)})" for one in poor)


def device_flags(comparison: Comparison, left_out: bool) -> Iterator[Flag]:
    if _excess(comparison)[0] > 1:
        names = [f"{name}_model" for name in ("v_th", "swing", "i_on", "i_off")]
        yield Flag.warning("card_misses", f"The card misses this device: {_failure(comparison)}; {_CURES}.", *names)
    if left_out:
        yield Flag.note("not_fitted", "This device was left out of the fit, and only tests the card.")


def card_flags(
    fitted: Sequence[Comparison], tested: Sequence[Comparison], faults: Sequence[Fault], sizes_tried: int
) -> Iterator[Flag]:
    if failures := _failures(fitted):
        yield Flag.warning("card_misses", f"The card misses {failures}; {_CURES}.")
    if failures := _failures(tested):
        yield Flag.warning(
            "card_does_not_scale",
            f"Fitted without them, the card misses {failures}, so trust it only at measured sizes.",
        )
    if faults:
        yield Flag.warning(
            "card_unsound",
            f"At {len(faults)} of {sizes_tried} sizes tried within its range the card is unsound: {faults[0].what} at "
            f"{faults[0].where}; add a device near there, or fit a narrower range of sizes.",
        )
    if not tested:
        yield Flag.note(
            "not_cross_validated", "No size was left out, so nothing shows how the card does between sizes."
        )
    yield Flag.note("card_parameters", "The parameters of a card are no measurements: other sets would fit as well.")


def lot_flags(unusable: int, unmatched: Sequence[str]) -> Iterator[Flag]:
    if unusable:
        yield Flag.note("devices_left_out", f"{unusable} of the devices could not be used; their results say why.")
    if unmatched:
        yield Flag.warning(
            "leave_out_unmatched",
            f"No usable device of this polarity is called {', '.join(unmatched)}; check leave_out.",
        )


def coverage_flags(features: set[str], has_high_drain_bias: bool, start: StartingCard, version: str) -> Iterator[Flag]:
    topics = {
        "capacitance": "capacitances (so no delay or AC result)",
        "length": "other lengths",
        "width": "other widths",
        "body": "body bias",
        "temperature": "other temperatures",
    }
    if lacking := [text for name, text in topics.items() if name not in features] + ["saturation"] * (
        not has_high_drain_bias
    ):
        yield Flag.note(
            "card_coverage", f"The data says nothing of these, so do not trust the card on: {', '.join(lacking)}."
        )
    if start.unknown:
        names = some_of(start.unknown, 8)
        yield Flag.warning(
            "start_card", f"The model does not know these of the starting card, which were dropped: {names}."
        )
    if start.version and start.version[:3] != version[:3]:
        yield Flag.warning(
            "start_card",
            f"The starting card is for version {start.version}, and may give other currents under {version}.",
        )
