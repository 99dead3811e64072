"""Fits the film's physics to every C_GDS curve of a device at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Finding, Parameter, Settings, Sweep, Value
from finfit_plugins.shared.capacitor.cv_curve import MIDGAP, NO_AREA, WORK_FUNCTION, crossing, noise_of
from finfit_plugins.soi_cv import declarations as declared
from finfit_plugins.soi_cv import equations
from finfit_plugins.soi_cv.curves import SAMPLE, SEPARATE_BY, Curves, back_biased, orient, sidewall_warning
from finfit_plugins.soi_cv.film import Film
from finfit_plugins.soi_cv.landmarks import find_landmarks, own_signs
from finfit_plugins.soi_cv.model import SoiFilm, stack_of
from finfit_plugins.soi_cv.plots import landmark_plots

# These two are settings, and are fitted only where nobody stated them.
_IF_UNSTATED = (
    Parameter("t_box", "m", declared.T_BOX.label, default=145e-9, min=1e-9, max=1e-5, log=True),
    Parameter("work_function", "eV", WORK_FUNCTION.label, default=MIDGAP, min=3, max=6.2, typical=1),
)
_COARSE_POINTS = 240
_MOST_POINTS = 5000
_POOR_FIT = 0.1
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
                warnings=[f"Only the plateaus and peaks are given: {NO_AREA}."],
                plots=lambda: landmark_plots(curves, marks),
            )
            return
        problem = _Problem(sweeps, curves, settings)
        fit = problem.fit(_guess(curves, read_off, settings))
        values = fit.estimates()
        for name, share in _MESH_ERROR.items():
            if error := fit.stderr[name]:
                values[name] = Value(fit.values[name], np.hypot(error, share * fit.values[name]))
        values |= {name: value for name, value in read_off.items() if name != "c3" and value.value is not None}
        warnings = list(_assumption_warnings(curves, read_off, settings))
        warnings += sidewall_warning(sweeps[0].device, fit.values["height"])
        notes = list(problem.box_sensitivity(fit))

        def plots() -> list[finfit.Plot]:
            return finfit.curve_plots(sorted(sweeps, key=lambda sweep: sweep.swept != "v_g"), "c", problem.along, fit)

        if fit.rms > _POOR_FIT * problem.c.std() and fit.systematic:
            reason = (
                "The film model does not describe these curves. Check that they are C_GDS of an SOI device, and t_box."
            )
            yield Finding(rejected=reason, plots=plots)
        else:
            yield Finding(values, fit=fit, warnings=warnings, notes=notes, plots=plots)


class _Problem:
    def __init__(self, sweeps: Sequence[Sweep], curves: Curves, settings: Settings) -> None:
        self.curves, self.settings = curves, settings
        stride = 1 + sum(map(len, sweeps)) // _MOST_POINTS
        self.sweeps = [sweep.take(np.arange(0, len(sweep), stride)) for sweep in sweeps]
        self.v_g, self.v_b, self.c = finfit.join_columns(self.sweeps, "v_g", "v_b", "c")
        self._films: dict[bytes, Film] = {}

    def predict(self, v_g: Array, v_b: Array, values: Mapping[str, float]) -> Array:
        sign = self.curves.sign
        substrate = {"p": sign, "n": -sign, None: 1}[self.settings["substrate"]]
        film = self._films.setdefault(v_g.tobytes() + v_b.tobytes(), Film(sign * v_g, sign * v_b))
        stack = stack_of({**self.settings, **values}, self.curves.temperature, sign, substrate)
        return values["c3"] + (self.curves.area or 0.0) * film.capacitance(stack)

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

    def box_sensitivity(self, fit: finfit.Fit) -> Iterator[str]:
        if self.settings["t_box"] is None or not fit.stderr["doping"]:
            return
        few = self._coarse_points()
        v_g, v_b = self.v_g[few], self.v_b[few]
        c = self.predict(v_g, v_b, fit.values)
        moved = finfit.least_squares(
            lambda values: self.predict(v_g, v_b, {**values, "t_box": 1.01 * self.settings["t_box"]}),
            c,
            self._parameters(fit.values),
            weights=1 / (c - c.min() + 0.02 * np.ptp(c)),
            max_evaluations=40,
        )
        shift = abs(moved.values["doping"] - fit.values["doping"])
        yield (
            f"The error bars take t_box as exact and the buried oxide as uncharged: 1 % in t_box moves N_fin by "
            f"{shift:.1e} cm⁻³."
        )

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


def _assumption_warnings(curves: Curves, read_off: Mapping[str, Value], settings: Settings) -> Iterator[str]:
    if read_off["c1"].value is None:
        yield f"EOT rests on the model's extrapolation: {read_off['c1'].note}."
    if read_off["c2"].value is None:
        yield f"H_fin and N_fin rest on the model's extrapolation: {read_off['c2'].note}."
    if settings["t_box"] is None:
        yield "The buried oxide is fitted, as its thickness is not stated, and N_fin depends on it; set t_box."
    if curves.sign < 0 and settings["substrate"] is None:
        yield "The wafer under this p device is taken as n-type, like its film; a p wafer shifts N_fin. Set substrate."
