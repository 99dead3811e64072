"""Fits the film's physics to every C_GDS curve of a device at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Finding, Flag, Parameter, Settings, Sweep, Value
from finfit_plugins.shared.capacitor.cv_curve import MIDGAP, NO_AREA, WORK_FUNCTION, crossing, noise_of
from finfit_plugins.soi_cv import declarations as declared
from finfit_plugins.soi_cv import equations
from finfit_plugins.soi_cv.curves import SAMPLE, SEPARATE_BY, Curves, back_biased, orient, sidewall_flags
from finfit_plugins.soi_cv.film import Film, Stack
from finfit_plugins.soi_cv.landmarks import find_landmarks, own_signs
from finfit_plugins.soi_cv.model import SoiFilm, stack_of
from finfit_plugins.soi_cv.plots import landmark_plots, potential_plot

# These two are settings, and are fitted only where nobody stated them.
_IF_UNSTATED = (
    Parameter("t_box", "m", declared.T_BOX.label, default=145e-9, min=1e-9, max=1e-5, log=True),
    Parameter("work_function", "eV", WORK_FUNCTION.label, default=MIDGAP, min=3, max=6.2, typical=1),
)
_COARSE_POINTS = 240
_MOST_POINTS = 5000
_POOR_FIT = 0.1
_DARK_SPACE = 1e-9
# With thousands of points the noise averages to less than the solver's own relative error.
_MESH_ERROR = {"eot": 3e-4, "height": 3e-4, "doping": 1e-3}


class SoiCvFit(finfit.Extractor):
    """EOT, fin height and doping of a wide SOI fin, from a Poisson-Boltzmann fit of all its C_GDS curves.

    The doping comes from the back bias at which the back interface inverts, so state the buried oxide's
    thickness. Where it or the work function is not stated, it is fitted too.
    """

    name = SoiFilm.name
    title = SoiFilm.title
    equation = SoiFilm.equation
    model = SoiFilm()
    parameters = SoiFilm.parameters
    separate_by = SEPARATE_BY
    mirrored = False
    headlines = ("eot", "height", "doping")
    leads = 75
    sample = SAMPLE
    settings = (
        replace(declared.T_BOX, about="Its equivalent thickness. Fitted if not given."),
        replace(WORK_FUNCTION, about="Of the front gate. Fitted if not given."),
        declared.SUBSTRATE_DOPING,
        finfit.Setting("substrate", label="Substrate type", choices=("p", "n"), about="By default that of the film."),
        declared.OXIDE_CHARGE,
        *declared.MATERIALS,
    )
    outputs = declared.reported(
        declared.C1, declared.C2, declared.V_GB_INV, declared.V_FB, declared.T_BOX, WORK_FUNCTION
    )

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        return back_biased(sweeps)

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        curves = orient(sweeps)
        marks = find_landmarks(curves, {})
        read_off = own_signs(marks, curves.sign)
        if curves.area is None:
            yield Finding(
                dict.fromkeys(("eot", "height", "doping"), Value(None, note=NO_AREA)) | read_off,
                flags=[Flag.warning("no_area", f"Only the plateaus and peaks are given: {NO_AREA}.", *_MESH_ERROR)],
                plots=lambda: landmark_plots(curves, marks),
            )
            return
        problem = _Problem(sweeps, curves, settings)
        fit = problem.fit(_guess(curves, read_off, settings))
        values = fit.estimates()
        for name, share in _MESH_ERROR.items():
            if fit.stderr[name]:
                values[name] = values[name].widened(noise=share * fit.values[name])
        quantum = problem.quantum_shifts(fit)
        values |= {name: values[name].widened(quantum=shift) for name, shift in quantum.items()}
        values |= {name: value for name, value in read_off.items() if name != "c3" and value.value is not None}
        flags = [*_assumption_flags(curves, read_off, settings), _quantum_flag(quantum), *problem.box_flags(fit)]
        flags += sidewall_flags(sweeps[0].device, fit.values["height"])

        def plots() -> list[finfit.Plot]:
            v_b = read_off["v_gb_inv"].value or float(np.median(problem.v_b))
            v_g = np.linspace(problem.v_g.min(), problem.v_g.max(), 8)
            return [
                *finfit.curve_plots(sorted(sweeps, key=lambda sweep: sweep.swept != "v_g"), "c", problem.along, fit),
                potential_plot(problem.stack(fit.values), curves.sign, np.unique(v_g), v_b),
            ]

        if fit.rms > _POOR_FIT * problem.c.std() and fit.systematic:
            reason = (
                "The film model does not describe these curves. Check that they are C_GDS of an SOI device, and t_box."
            )
            yield Finding(rejected=reason, plots=plots)
        else:
            yield Finding(values, fit=fit, flags=flags, plots=plots)


class _Problem:
    def __init__(self, sweeps: Sequence[Sweep], curves: Curves, settings: Settings) -> None:
        self.curves, self.settings = curves, settings
        stride = 1 + sum(map(len, sweeps)) // _MOST_POINTS
        self.sweeps = [sweep.take(np.arange(0, len(sweep), stride)) for sweep in sweeps]
        self.v_g, self.v_b, self.c = finfit.join_columns(self.sweeps, "v_g", "v_b", "c")
        self._films: dict[bytes, Film] = {}

    def stack(self, values: Mapping[str, float]) -> Stack:
        sign = self.curves.sign
        substrate = {"p": sign, "n": -sign, None: 1}[self.settings["substrate"]]
        return stack_of({**self.settings, **values}, self.curves.temperature, sign, substrate)

    def predict(self, v_g: Array, v_b: Array, values: Mapping[str, float]) -> Array:
        sign = self.curves.sign
        film = self._films.setdefault(v_g.tobytes() + v_b.tobytes(), Film(sign * v_g, sign * v_b))
        return values["c3"] + (self.curves.area or 0.0) * film.capacitance(self.stack(values))

    def along(self, sweep: Sweep, values: Mapping[str, float]) -> Array:
        return self.predict(sweep["v_g"], sweep["v_b"], values)

    def fit(self, guess: dict[str, float]) -> finfit.Fit:
        """A scan and a search on a few points, and from there the fit of them all."""
        span = float(np.ptp(self.c))
        few = self._coarse_points()
        v_g, v_b, c = self.v_g[few], self.v_b[few], self.c[few]
        weights = 1 / (c - c.min() + 0.1 * span)

        def cost(start: dict[str, float]) -> float:
            values = {parameter.name: parameter.value for parameter in self._parameters(start)}
            return float(np.nan_to_num(np.abs((self.predict(v_g, v_b, values) - c) * weights).sum(), nan=np.inf))

        scans = {"doping": np.geomspace(1e15, 3e18, 12)}
        if self.settings["t_box"] is None:
            scans = {"t_box": np.geomspace(1e-8, 1e-6, 15)} | scans
        for name, trials in scans.items():
            guess = min(({**guess, name: float(trial)} for trial in trials), key=cost)
        rough = finfit.least_squares(
            lambda values: self.predict(v_g, v_b, values),
            c,
            self._parameters(guess),
            weights=weights,
            max_evaluations=250,
        )
        expected = self.predict(self.v_g, self.v_b, rough.values)
        return finfit.least_squares(
            lambda values: self.predict(self.v_g, self.v_b, values),
            self.c,
            self._parameters(rough.values),
            weights=1 / np.hypot(expected, self._noise_corner(expected)),
            curve_lengths=[len(sweep) for sweep in self.sweeps],
            max_evaluations=150,
        )

    def _refitted(self, fit: finfit.Fit, **changes: float) -> dict[str, float]:
        """The values with which a changed stack gives the fitted curves. Each of a few points stands for many."""
        few = self._coarse_points()
        return finfit.least_squares(
            lambda values: self.predict(self.v_g[few], self.v_b[few], {**values, **changes}),
            fit.predicted[few],
            self._parameters(fit.values),
            weights=np.sqrt(np.gradient(few)) / np.hypot(fit.predicted[few], self._noise_corner(fit.predicted)),
            max_evaluations=40,
        ).values

    def box_flags(self, fit: finfit.Fit) -> Iterator[Flag]:
        """As `leans_on` would say, without repeating the whole search. The host carries a stated tolerance."""
        t_box = self.settings["t_box"]
        if t_box is not None and fit.stderr["doping"] and not getattr(t_box, "tolerance", 0):
            shift = abs(self._refitted(fit, t_box=1.01 * t_box)["doping"] - fit.values["doping"])
            text = f"1 % in t_box moves doping by {shift:.1e} cm⁻³, which the uncertainty leaves out; "
            yield Flag.note("leans_on_fact", text + "state t_box with ±.", "doping")

    def quantum_shifts(self, fit: finfit.Fit) -> dict[str, float]:
        """How far silicon's dark space moves each value: as much of it as the residuals show, or cannot rule out."""
        moved = self._refitted(fit, dark_space=_DARK_SPACE)
        weights = 1 / np.hypot(fit.predicted, self._noise_corner(fit.predicted))
        trace = weights * (self.predict(self.v_g, self.v_b, {**moved, "dark_space": _DARK_SPACE}) - fit.predicted)
        residual = weights * fit.residual
        seen, error = trace @ residual / (trace @ trace), residual.std() / np.linalg.norm(trace)
        share = 1.0 if seen + 3 * error > 0.7 else seen if seen > max(4 * error, 0.1) else 0.0
        return {name: float(share) * abs(moved[name] - value) for name, value in fit.values.items() if share}

    def _parameters(self, start: Mapping[str, float]) -> list[Parameter]:
        eot, height, doping, c3 = self.settings.constrain(SoiFilm.parameters, start)
        unstated = [replace(p, start=start[p.name]) for p in _IF_UNSTATED if self.settings[p.name] is None]
        # On a linear scale, a doping too light to matter still gets an error bar that says so.
        doping = replace(doping, log=False, typical=1e16)
        return [eot, height, doping, replace(c3, typical=0.01 * float(np.ptp(self.c))), *unstated]

    def _coarse_points(self) -> Array:
        """Evenly along the curves' length, so that each step keeps some."""
        height = np.sqrt(self.c - self.c.min() + 0.02 * np.ptp(self.c))
        rise = np.minimum(np.abs(np.diff(height, prepend=height[0])), 0.05 * np.ptp(height))
        length = np.cumsum(rise + rise.mean())
        return np.unique(np.searchsorted(length, np.linspace(0, length[-1], _COARSE_POINTS)).clip(max=len(length) - 1))

    def _noise_corner(self, expected: Array) -> float:
        """The capacitance below which the noise no longer falls in proportion to it."""
        residual, span = self.c - expected, float(np.ptp(expected))
        low, high = expected < expected.min() + 0.02 * span, expected > expected.min() + 0.6 * span
        floor, share = noise_of(residual[low]), noise_of(residual[high] / expected[high])
        return float(np.clip(floor / share if share else 0.0, 0.02 * span, 10 * span))


def _guess(curves: Curves, read_off: Mapping[str, Value], settings: Settings) -> dict[str, float]:
    every = np.concatenate([curve.c for curve in (*curves.front, *curves.back)])
    c3 = read_off["c3"].value or float(every.min())
    c1, area = read_off["c1"].value or float(every.max()), curves.area or 0.0
    if not curves.front:
        c1 = c3 + 10 * (c1 - c3)
    eot = equations.oxide_thickness(c1, c3, area, settings["eps_ox"])
    if not declared.EOT.min < eot < declared.EOT.max:
        shown = finfit.format_number(eot, "m")
        raise finfit.Rejected(f"The capacitance and the area imply an oxide of {shown}. Check both and their units.")
    height = equations.fin_height(c1, read_off["c2"].value or c3 + 0.1 * (c1 - c3), c3, area, settings["eps_si"])
    work_function = MIDGAP
    for curve in curves.front[:1]:
        if (threshold := crossing(curve.v, curve.c, (c1 + c3) / 2)) is not None:
            work_function = float(np.clip(MIDGAP + curves.sign * (threshold - 0.55), 3.5, 5.7))
    return {"eot": eot, "height": height, "doping": 1e17, "c3": c3, "t_box": 145e-9, "work_function": work_function}


def _assumption_flags(curves: Curves, read_off: Mapping[str, Value], settings: Settings) -> Iterator[Flag]:
    if read_off["c1"].value is None:
        yield Flag.warning("no_plateau", f"EOT rests on the model's extrapolation: {read_off['c1'].note}.", "eot")
    if read_off["c2"].value is None:
        text = f"H_fin and N_fin rest on the model's extrapolation: {read_off['c2'].note}."
        yield Flag.warning("no_plateau", text, "height", "doping")
    if settings["t_box"] is None:
        text = "The buried oxide is fitted, as its thickness is not stated, and N_fin depends on it; set t_box."
        yield Flag.warning("t_box_fitted", text, "doping", "t_box")
    if curves.sign < 0 and settings["substrate"] is None:
        text = "The wafer under this p device is taken as n-type, like its film; a p wafer shifts N_fin. Set substrate."
        yield Flag.warning("substrate_type", text, "doping")


def _quantum_flag(shifts: Mapping[str, float]) -> Flag:
    text = "The model is classical, and the curves show no quantum depth; on measured silicon the EOT would hold it."
    if shifts:
        text = "The EOT holds the channel's quantum depth and H_fin lacks it; the uncertainties allow for that."
    return Flag.note("quantum_depth", text, "eot", "height", "doping")
