"""How well a power law describes the data."""

from collections.abc import Iterator, Sequence

import numpy as np

from finfit import Flag, Quantity, Value
from finfit_plugins.aging.bti.law import Law
from finfit_plugins.shared.numerics.line import fit_line

OUTPUTS = (
    Quantity(
        "power_law", "", "Power law holds", about="No if n drifts with time or the misfit is far above the noise."
    ),
    Quantity("r_squared", "", "R² of the power law", about="Of the weighted fit against time."),
    Quantity("misfit", "", "Misfit", about="The RMS residual, as a share of the RMS degradation."),
)
# A misfit or a drift of n below these shares is harmless, however significant.
_SMALL_MISFIT, _SMALL_DRIFT = 0.02, 0.15
_NOISY = 0.3
# n's drift in a decade, as a share of n. A read delay that bends the curve this much has raised n by about 3 %.
_HARMFUL_BEND = 0.01


def judge(law: Law, touched: Sequence[str]) -> tuple[dict[str, Value], list[Flag]]:
    """The flags are about the `touched` values."""
    measured = [law.own_points(k) for k in range(len(law.histories))]
    lines = np.concatenate([law.own_line(k, history.time) for k, history in enumerate(law.histories)])
    residual = np.concatenate(measured) - lines
    r_squared = 1 - residual @ residual / max(sum(len(y) * y.var() for y in measured), 1e-300)
    misfit = float(np.sqrt(residual @ residual / (lines @ lines)))
    values = {"r_squared": Value(r_squared), "misfit": Value(misfit)}
    flags = list(_bend_flags(law, touched))
    if max(len(np.unique(history.time[history.time > 0])) for history in law.histories) < 4:
        return {**values, "power_law": Value(None, note="it takes four stress times to test one")}, flags
    faults = list(_faults(law, misfit, r_squared))
    figures = f"R² = {r_squared:.3f}, misfit {misfit:.1%}"
    values["power_law"] = Value(not faults)
    if not faults:
        return values, [Flag.note("power_law", f"A power law holds over the measured range ({figures})."), *flags]
    verdict = "holds only roughly" if r_squared > 0.8 else "does not hold"
    text = f"A power law {verdict} ({figures}): {'; '.join(faults)}; do not trust it beyond the data."
    return values, [Flag.warning("power_law", text, *touched), *flags]


def _bend_flags(law: Law, touched: Sequence[str]) -> Iterator[Flag]:
    per_decade, timed = law.in_time.bend * np.log(10), law.histories[0].clock == "stress_time"
    drift = f"n {'falls' if per_decade < 0 else 'rises'} by {abs(per_decade):.2g} a decade"
    if timed and per_decade < -_HARMFUL_BEND * law.n:
        text = (
            f"{drift}, as it does with saturation or a read delay, which hides the part that recovers and so raises "
            "n and shifts the lifetime; read sooner after the stress, or fit only the late times."
        )
        yield Flag.warning("read_delay", text, *touched)
        return
    if abs(per_decade) > _HARMFUL_BEND * law.n:
        yield Flag.warning("exponent_drifts", f"{drift}, so the law misleads beyond the data; fit its end.", *touched)
    if timed:
        text = (
            "A read delay after the stress hides the part that recovers and raises n; the uncertainty and the "
            "lifetime's interval leave that out unless the curve bends."
        )
        yield Flag.note("read_delay", text, *touched)


def _faults(law: Law, misfit: float, r_squared: float) -> Iterator[str]:
    if law.fit.systematic and misfit > _SMALL_MISFIT:
        yield "the misfit is far above the noise"
    elif misfit > _NOISY or r_squared < 0.5:
        yield "the points scatter widely"
    for k, history in enumerate(law.histories):
        y = law.sign * law.own_points(k)
        usable = (y > 0) & (history.time > 0)
        time, size = np.log(history.time[usable]), np.log(y[usable])
        late = time > np.median(time)
        if min(len(np.unique(time[late])), len(np.unique(time[~late]))) < 4:
            continue
        first, second = (fit_line(time[half], size[half]).slope for half in (~late, late))
        drift, error = (second.value or 0.0) - (first.value or 0.0), np.hypot(first.stderr or 0, second.stderr or 0)
        if abs(drift) > max(5 * error, _SMALL_DRIFT * law.n):
            yield f"n of {history.device.name} goes from {first.value:.2f} early to {second.value:.2f} late"
            return
