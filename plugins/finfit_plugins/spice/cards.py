"""BSIM4 and BSIM-CMG cards, from the numbers that their results carry."""

import textwrap
from collections.abc import Iterator

import finfit
from finfit_plugins.shared.model_card import CARD_TAG, MODEL_TAG, VERSION_TAG, card_numbers, card_text
from finfit_plugins.spice.part import Part, has_values, numbers_of
from finfit_plugins.spice.text import assignments, comment, identifier

METHODS = ("bsim4", "bsim_cmg")
_ERRORS = {
    "error_on": ("on", "%"),
    "error_sub": ("subthreshold", "decades"),
    "error_point": ("point by point", "%"),
    "error_c": ("C_gg", "%"),
}


def is_card(result: finfit.Result) -> bool:
    return result.method in METHODS and has_values(result, "length_min") and CARD_TAG in result.device.tags


def is_judged_device(result: finfit.Result) -> bool:
    """Its errors go beside the card, as a comment."""
    return result.method in METHODS and any(name in result.values for name in _ERRORS)


def device_line(result: finfit.Result) -> str:
    errors = [
        f"{label} {float(result[key]):.2g} {unit}" for key, (label, unit) in _ERRORS.items() if key in result.values
    ]
    temperature = result.conditions.get("temperature")
    return comment(f"{result.device.name}{f' at {temperature:.0f} K' if temperature else ''}: {', '.join(errors)}")


def card(result: finfit.Result, name: str) -> Part:
    tags, numbers = result.device.tags, numbers_of(result)
    values, version = card_numbers(str(tags[CARD_TAG])), str(tags.get(VERSION_TAG, "unknown"))
    lines = list(map(comment, _description(result)))
    if result.method == "bsim4":
        kind = "pmos" if values.pop("type") < 0 else "nmos"
        size = assignments({"l": numbers["length_min"], "w": numbers["width_max"]})
        lines += [
            comment(f"BSIM4 {version}. Use it as: M1 d g s b {name} {size}"),
            f".model {name} {kind} level=54 version=4.8",
        ]
        # Only this model is built into ngspice, so only it can go on the bench.
        bench = [f".subckt {name}_demo d g s b", f"M1 d g s b {name} {size}", ".ends"]
        return Part([*lines, *_continued(values)], {name: f"{name}_demo"}, bench)
    size = assignments({"l": numbers["length_min"], "tfin": numbers["width_min"], "nfin": numbers["fins_min"]})
    lines += [
        comment(f"BSIM-CMG {version}. Another version gives other currents. Use it as: N1 d g s b {name} {size}"),
        "* ngspice needs OSDI, and the compiled model: pre_osdi bsimcmg.osdi in the control section of your deck.",
        f".model {name} {identifier(str(tags.get(MODEL_TAG, 'bsimcmg_va')))}",
    ]
    return Part([*lines, *_continued(values)], {})


def _continued(values: dict[str, float]) -> list[str]:
    return textwrap.wrap(card_text(values), 110, initial_indent="+ ", subsequent_indent="+ ", break_on_hyphens=False)


def _description(result: finfit.Result) -> Iterator[str]:
    ranges = []
    for key in ("length", "width", "fins", "temperature"):
        if has_values(result, f"{key}_min", f"{key}_max"):
            ranges.append(f"{key} {' to '.join(dict.fromkeys(str(result[f'{key}_{end}']) for end in ('min', 'max')))}")
    yield f"Valid for {', '.join(ranges)}."
    for infix, title in (("", "the fitted devices"), ("_left_out", "sizes left out")):
        errors = [
            f"{label} {float(result[f'{key}{infix}_median']):.2g} ({float(result[f'{key}{infix}_worst']):.2g}) {unit}"
            for key, (label, unit) in _ERRORS.items()
            if f"{key}{infix}_median" in result.values
        ]
        if errors:
            yield f"RMS errors on {title}, median (worst): {', '.join(errors)}."
