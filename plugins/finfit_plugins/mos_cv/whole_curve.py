"""Which capacitor describes a curve: its type and response, the points to trust, and the terms to free."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from finfit import Array, Settings
from finfit_plugins.mos_cv.model import capacitor_of
from finfit_plugins.mos_cv.search import BASIC, ROUNDING, Trial, despiked, first_trial
from finfit_plugins.shared.capacitor.cv_curve import noise_of, smoothed

# The model describes a curve that it misses by less than this share.
DESCRIBED = 0.002
# For silicon's heavy holes and electrons under a (100) surface, by the substrate's sign.
QUANTUM_DEPTH = {1: 1.3e-9, -1: 1.0e-9}
_EVERYDAY_TERMS = ("d_it_stretch", "c_stray")
# Real floors differ from any one theory by a few per cent, which would pass for a stray capacitance.
_FLOOR_TERMS = {"high": "sag", "deep": "generation"}
SIGNIFICANT = 11.0
# On a curve that the model misses anyway, any term gains something. One that is really there gains this factor.
_CLEAR_GAIN = 2.0
_FIRST_WIDTH = 0.02
# A side that rises by less than this share of the other is no accumulation.
_PARTIAL_RISE = 0.6
_LEAST_QUANTUM_DEPTH = 4e-10


@dataclass(frozen=True)
class Choice:
    """`rivals` are fits with other terms or points, which show how far the values rest on the model.

    A `rough` fit is of a curve that no uniform capacitor describes. `cut` marks the inversion that was left out.
    """

    best: Trial
    rivals: list[Trial]
    spikes: Array
    cut: Array
    rough: bool
    type_in_doubt: bool

    @property
    def is_whole(self) -> bool:
        return not (self.rough or self.cut.any())


def lesser_rise(c: Array) -> float:
    """How far the curve rises on one side of its minimum, as a share of the other side; 0 if that is noise."""
    level = smoothed(despiked(c), len(c) // 30)
    lowest = int(level.argmin())
    less, more = sorted([level[: lowest + 1].max() - level[lowest], level[lowest:].max() - level[lowest]])
    clear = less > max(0.02 * more, 4 * noise_of(c / level) * level[lowest], 3 * noise_of(c))
    return float(less / more) if clear else 0.0


def high_side(c: Array) -> int:
    """1 if the capacitance is largest towards positive bias, and else −1."""
    level = smoothed(despiked(c), len(c) // 30)
    return 1 if level.argmax() > level.argmin() else -1


def choose(
    v_g: Array, c: Array, area: float | None, temperature: float, settings: Settings, sign: int | None
) -> Choice:
    """`sign` is that of the substrate, where it is known."""
    rise, higher = lesser_rise(c), -high_side(c)
    responses = ("high", "deep", "low") if rise else ("high", "deep")
    by_sign, level = {}, despiked(c)
    for side in [sign] if sign else [higher, -higher] if rise else [higher]:
        capacitors = [capacitor_of(settings, temperature, side, response) for response in responses]
        trials = [_settled(first_trial(v_g, level, capacitor, area, settings)) for capacitor in capacitors]
        by_sign[side] = [replace(trial, c=c) for trial in sorted(trials, key=lambda trial: trial.rms)]
    first, *others = sorted(by_sign.values(), key=lambda trials: trials[0].rms)
    choice = _refined(first)
    if not others:
        return choice
    if choice.is_whole:
        other = replace(others[0][0], kept=choice.best.kept, scale=choice.best.scale).fitted()
        return replace(choice, type_in_doubt=choice.best.evidence_over(other) < 2 * SIGNIFICANT)
    if (second := _refined(others[0])).is_whole:
        return second
    if rise < _PARTIAL_RISE:
        choice = choice if first is by_sign[higher] else second
        return replace(choice, type_in_doubt=choice.rough and rise > _PARTIAL_RISE / 2)
    return replace(choice, type_in_doubt=True)


def _refined(trials: list[Trial]) -> Choice:
    """`trials` are of one type, the best response first."""
    whole = _whole(trials)
    if whole.rough:
        short = _before_inversion(trials[0])
        # A search that met the inversion edge in the wrong place gets a second start.
        again = [_polished(replace(trial, values=short.values)) for trial in trials]
        if (again := sorted(again, key=lambda trial: trial.rms))[0].rms < 0.8 * trials[0].rms:
            whole = _whole(again)
    if not whole.rough:
        return whole
    best, spikes, nothing = whole.best, whole.spikes, whole.cut
    short, short_spikes = _without_spikes(short)
    short, rivals = _with_terms(short)
    cut = ~short.kept & ~short_spikes
    if cut.sum() < 3 or short.misfit > best.misfit / (1 if lesser_rise(best.c) else _CLEAR_GAIN):
        short, short_spikes, cut = best, spikes, nothing
    elif _credible(short, DESCRIBED / 5):  # Without the floor to check them, the terms can mimic an uneven doping.
        if short.values["c_stray"] > 0.1 * short.capacitor.c_ox(short.values):
            rivals.append(short.holding(c_stray=0.0).fitted())
        return Choice(short, rivals + _plainer(short), short_spikes, cut, False, False)
    return Choice(*_roughly(short), short_spikes, cut, True, False)


def _whole(trials: list[Trial]) -> Choice:
    first, spikes = _without_spikes(trials[0])
    best, rivals = _with_terms(first)
    if trials[1].rms < 1.5 * trials[0].rms or best.misfit > DESCRIBED:
        other = _with_terms(replace(trials[1], kept=best.kept, scale=best.scale).fitted())
        (best, rivals), (second, _) = sorted([(best, rivals), other], key=lambda pair: pair[0].cost)
        rivals = [*rivals, second] if best.evidence_over(second) < 4 else rivals
    credible = _credible(best, DESCRIBED)
    return Choice(best, rivals + _plainer(best) if credible else [], spikes, spikes & False, not credible, False)


def _credible(trial: Trial, misfit: float) -> bool:
    """Whether the model describes the curve, and needs no negative traps or stray capacitance for it."""
    if trial.misfit > misfit:
        return False
    sizes = {parameter.name: parameter.typical or 0.0 for parameter in trial.parameters()}
    limits = {"d_it_stretch": -0.05 * sizes["d_it_stretch"], "c_stray": -0.2 * sizes["c_stray"]}
    negative = [name for name, limit in limits.items() if name in trial.free and trial.values[name] < limit]
    return all(trial.evidence_over(trial.holding(**{name: 0.0}).fitted()) < 1.5 * SIGNIFICANT for name in negative)


def _settled(start: Trial) -> Trial:
    """With the terms that every capacitor has some of. One that the user has accounted for stays at zero."""
    if start.settings["quantum"]:
        start = start.holding(quantum_depth=QUANTUM_DEPTH[start.capacitor.sign])
    terms: tuple[str, ...] = _EVERYDAY_TERMS[:1] if start.settings.stated("c_parasitic") else _EVERYDAY_TERMS
    if "area" in start.free and start.capacitor.response != "deep":
        terms = (*terms, "doping")  # Through the band bending at which inversion sets in.
    return _polished(start.fitted(5 * _width(start), 6).freeing(*terms))


def _width(trial: Trial) -> float:
    """Of the robust loss while the noise is not known: a share of the curve's step."""
    return _FIRST_WIDTH * float(np.ptp(trial.scale**2) / (trial.scale**2).max())


def _polished(trial: Trial) -> Trial:
    return trial.fitted(_width(trial), 20)


def _before_inversion(trial: Trial) -> Trial:
    """Fitted from accumulation to the knee, beyond which light, leakage and generation shape a real curve."""
    sign, level = trial.capacitor.sign, smoothed(despiked(trial.c), len(trial.c) // 60)
    lowest = trial.v_g[level.argmin()]
    kept = sign * (trial.v_g - lowest) <= 0
    if kept.sum() < 10:
        return trial
    area = None if "area" in trial.free else trial.values["area"]
    start = first_trial(trial.v_g[kept], trial.c[kept], trial.responding("deep").capacitor, area, trial.settings)
    short = replace(start, v_g=trial.v_g, c=trial.c, scale=trial.scale, kept=kept)
    knee = short.responding("high").fitted(5 * _width(trial), 8)
    for _ in range(2):
        if (inside := kept & (sign * (trial.v_g - knee.capacitor.threshold(knee.values)) <= 0)).sum() >= 10:
            short = replace(short, kept=inside)
        knee = _settled(short)
    return knee


def _without_spikes(trial: Trial) -> tuple[Trial, Array]:
    """Fitted by least squares with the noise's own weights, without the points that stand alone off the curve."""
    from scipy.ndimage import median_filter

    trial = trial.fitted(max(3 * trial.rms, 10 * ROUNDING), 10)
    trial = replace(trial, scale=_noise_shape(trial))
    residual = trial.residual[trial.kept]
    alone = np.abs(residual - median_filter(residual, 5, mode="mirror"))
    spikes = np.zeros(len(trial.c), dtype=bool)
    limit = max(4.5 * trial.noise, 4.5 * trial.rms, 1e-3)
    spikes[trial.kept] = (alone > limit) & (np.abs(residual) > limit)
    return replace(trial, kept=trial.kept & ~spikes).fitted(), spikes


def _noise_shape(trial: Trial) -> Array:
    """A power of C between a meter's fixed noise and its proportional one."""
    expected = np.maximum(trial.predicted, 0.5 * despiked(trial.c))
    level, miss = expected[trial.kept], (trial.c - expected)[trial.kept]
    high = level > math.sqrt(level.min() * level.max())
    power = 0.5
    if min(high.sum(), (~high).sum()) >= 6 and trial.misfit < 2 * DESCRIBED:
        sizes = [np.quantile(np.abs(miss[part]), 0.75) + ROUNDING * level[part].mean() for part in (high, ~high)]
        contrast = np.median(level[high]) / np.median(level[~high])
        power = float(np.clip(np.log(sizes[0] / sizes[1]) / np.log(contrast), 0, 1))
    return expected.max() * (expected / expected.max()) ** power


def _with_terms(trial: Trial) -> tuple[Trial, list[Trial]]:
    """Frees the later terms one by one, for as long as the data asks for one."""
    capacitor, values = trial.capacitor, trial.values
    inverted = capacitor.bending(trial.v_g[trial.kept], values) > 2 * capacitor.fermi(values["doping"]) + 4
    if capacitor.response in _FLOOR_TERMS and inverted.sum() > 3:
        trial = trial.freeing(_FLOOR_TERMS[capacitor.response]).fitted()
    while True:
        richer = sorted((candidate.fitted(steps=15) for candidate in _candidates(trial)), key=lambda t: t.cost)
        supported = [
            candidate
            for candidate in richer
            if candidate.evidence_over(trial) > SIGNIFICANT and _explains(candidate, trial)
        ]
        if not supported:
            return trial, [rival for rival in richer if rival.evidence_over(trial) > SIGNIFICANT / 2]
        trial = supported[0]
        if "quantum_depth" in trial.free and trial.values["quantum_depth"] < _LEAST_QUANTUM_DEPTH:
            return trial.holding(quantum_depth=0.0).fitted(), []  # A later term has explained it away.


def _explains(richer: Trial, trial: Trial) -> bool:
    if richer.free[-1] != "quantum_depth":
        return not richer.misfit or richer.rms < trial.rms / 1.2
    # Quantum depth trades against the oxide itself, so that a small misfit of another kind can pass for it.
    clear = not richer.misfit or richer.rms < trial.rms / _CLEAR_GAIN
    return clear and richer.values["quantum_depth"] > _LEAST_QUANTUM_DEPTH


def _candidates(trial: Trial) -> Iterator[Trial]:
    response, settings = trial.capacitor.response, trial.settings
    starts = {"gate_depletion_acc": 2e-10}
    if response in ("low", "transistor"):
        starts["gate_depletion_inv"] = 2e-10
    if not settings.stated("quantum") and "area" not in trial.free and trial.values["eot"] < 2e-8:
        starts["quantum_depth"] = 5e-10
    if response == "low":
        yield trial.responding("transistor")
    for name, start in starts.items():
        if name not in trial.free and not settings.stated(name):
            yield trial.freeing(**{name: start})


def _plainer(trial: Trial) -> list[Trial]:
    """Where a misfit remains, the fits without one of the terms, if they do nearly as well."""
    terms = [name for name in trial.free if name not in (*BASIC, "area")] if trial.misfit else []
    plainer = [trial.holding(**{name: 0.0}).fitted() for name in terms]
    return [plain for plain in plainer if plain.rms < _CLEAR_GAIN * trial.rms]


def _roughly(rich: Trial) -> tuple[Trial, list[Trial]]:
    """Without the terms that trade against the oxide's thickness, which a misfit of any kind would feed."""
    shaky = [name for name in ("c_stray", "quantum_depth", "generation") if name in rich.free]
    area = None if "area" in rich.free else rich.values["area"]
    start = first_trial(rich.v_g[rich.kept], rich.c[rich.kept], rich.capacitor, area, rich.settings).values
    plain = rich.holding(**dict.fromkeys(shaky, 0.0))
    fresh = replace(plain, values={**plain.values, **{name: start[name] for name in plain.free}})
    plain = min(plain.fitted(), fresh.fitted(), key=lambda trial: trial.cost)
    unstretched = plain.holding(d_it_stretch=0.0).fitted()
    if unstretched.rms < _CLEAR_GAIN * plain.rms:
        return unstretched, [rich, plain]
    return plain, [rich]
