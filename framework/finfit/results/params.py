"""A Result's parameters as lmfit's."""

import math
from typing import TYPE_CHECKING, Any

from finfit.base.expression import names_in

if TYPE_CHECKING:
    import lmfit

    from finfit.results.result import Result


def lmfit_parameters(result: "Result") -> "lmfit.Parameters":
    import lmfit

    settings, correlations = result.settings, result.fit.correlations if result.fit else {}
    exprs = {key.removesuffix(".expr"): text for key, text in settings.items() if key.endswith(".expr")}
    used = [name for text in exprs.values() for name in names_in(text)]
    parameters = lmfit.Parameters()
    names = dict.fromkeys([*(result.info.parameters or correlations), *used])
    for name in names:
        found = result.values.get(name)
        if found is not None and found.value is not None:
            freed = f"{name}.start" in settings or settings.get(f"{name}.vary")
            vary = bool(name in correlations or freed or name not in settings) and not found.note.startswith(
                ("fixed", "held")
            )
            low, high = _bounds(result, name, found.value)
            parameters.add(name, found.value, vary, low, high)
            parameters[name].stderr = found.stderr
            parameters[name].correl = {
                other: r for other, r in correlations.get(name, {}).items() if other != name and other in names
            } or None
            parameters[name].user_data = {"unit": found.unit, "uncertainty": found.uncertainty}
            parameters[name].init_value = settings.get(f"{name}.start")
        elif name in used:
            parameters.add(name, settings.get(name), vary=False)
    for name in exprs.keys() & parameters.keys():
        parameters[name].expr = exprs[name]
    return parameters


def _bounds(result: "Result", name: str, value: float) -> tuple[float, float]:
    declared: dict[str, Any] = dict(result.info.parameters.get(name, {}))
    if declared.get("signed") and result.device.sign < 0:
        declared = {end: declared[other] and -declared[other] for end, other in (("min", "max"), ("max", "min"))}
    low, high = (result.settings.get(f"{name}.{end}", declared.get(end)) for end in ("min", "max"))
    low, high = min(-math.inf if low is None else low, value), max(math.inf if high is None else high, value)
    # lmfit takes bounds closer than 1e-13 for equal, so it gets only the lower one of those.
    return low, high if high - low > 1e-12 else math.inf
