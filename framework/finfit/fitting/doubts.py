"""The flags that any fit can raise."""

from collections.abc import Iterator, Mapping, Sequence

from finfit.base.declarations import Parameter
from finfit.base.units import format_number
from finfit.fitting.diagnostics import Residuals
from finfit.results.flags import Flag

NO_EFFECT, AT_BOUND, NOT_DETERMINED = "has no effect on this data", "at a bound", "not determined by this data"
NOT_CONVERGED = Flag("not_converged", "The search did not converge; try other start values or fewer free parameters.")
NO_SPARE_POINTS = Flag("no_errors", "There are no more points than parameters, so the errors are unknown; add points.")
# As shares of a value's usual size, and of the data's spread: beyond these an engineer would act.
_HARMFUL_SHIFT, _HARMFUL_OUTLIER, _GROSS_MISFIT = 0.1, 0.02, 0.1
_MOST_NAMED = 3


def named(parameter: Parameter) -> str:
    return f"{parameter.label} ({parameter.name})"


def usual_size(parameter: Parameter, value: float) -> float:
    """Zero within its error is a finding, so a value near zero is judged against what it might have been."""
    return max(abs(value), 0.0 if parameter.log else parameter.typical or abs(parameter.default))


def parameter_flag(parameter: Parameter, note: str, value: float, error: float | None) -> Flag | None:
    """`note` says why the parameter has no error, if it has none."""
    if note == NO_EFFECT:
        code, text = "no_effect", "has no effect on this data, so its value means nothing; fix it"
    elif note == AT_BOUND:
        code, text = "at_bound", "is at a bound, so it has no error bar; widen the bound or fix it"
    elif note:
        code, text = "not_determined", "is not determined by this data; fix it or add data"
    elif (error or 0.0) > usual_size(parameter, value):
        code, text = "poorly_determined", "is poorly determined: its error exceeds its value; fix it or add data"
    else:
        return None
    return Flag.warning(code, f"{named(parameter)} {text}.", parameter.name)


def entangled_flag(parameters: Sequence[Parameter]) -> Flag:
    text = f"This data cannot separate {' and '.join(map(named, parameters))}; fix one of them or add other curves."
    return Flag.warning("not_determined", text, *(parameter.name for parameter in parameters))


def misfit_flags(
    parameters: Sequence[Parameter], values: Mapping[str, float], moved: Mapping[str, float], share: float
) -> Iterator[Flag]:
    """`moved` is each parameter's model error, and `share` the systematic residual over the data's spread."""
    advice = "try a narrower window or another model"
    harmed = [p for p in parameters if moved.get(p.name, 0.0) > _HARMFUL_SHIFT * usual_size(p, values[p.name])]
    if share > _GROSS_MISFIT:
        yield Flag.warning("misfit", f"The residual is systematic, and {share:.0%} of the data's spread; {advice}.")
    elif harmed:
        sizes = " and ".join(f"{p.name} by {format_number(float(f'{moved[p.name]:.2g}'), p.unit)}" for p in harmed)
        text = f"The residual is systematic: another window or a nearby model moves {sizes}; {advice}."
        yield Flag.warning("misfit", text, *(parameter.name for parameter in harmed))
    elif moved:
        yield Flag.note("misfit", "The residual is systematic; the uncertainty holds how far that moves each value.")


def outlier_flag(
    residuals: Residuals, parameters: Sequence[Parameter], values: Mapping[str, float], pulled: Mapping[str, float]
) -> Flag:
    """`pulled` is how far the outliers have moved each parameter."""
    harmed = [p.name for p in parameters if pulled[p.name] > _HARMFUL_OUTLIER * usual_size(p, values[p.name])]
    text = f"Far off the curve: {places(residuals, list(residuals.outliers))}"
    if harmed:
        advice = "leave that out, or set loss=robust where the method has it"
        return Flag.warning("outliers", f"{text}, which pulls {' and '.join(harmed)}; {advice}.", *harmed)
    return Flag.note("outliers", f"{text}, with little effect on the values.")


def places(residuals: Residuals, positions: Sequence[int]) -> str:
    more = f" and {len(positions) - _MOST_NAMED} more" * (len(positions) > _MOST_NAMED)
    return ", ".join(map(residuals.place, sorted(positions[:_MOST_NAMED]))) + more
