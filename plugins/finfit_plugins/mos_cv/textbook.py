"""The figures that are read off single features of the curve, as a check on the fit of all of it."""

from finfit import Array, Value
from finfit_plugins.mos_cv import accumulation
from finfit_plugins.mos_cv.depletion import depletion_line, flat_band
from finfit_plugins.mos_cv.physics import Capacitor
from finfit_plugins.mos_cv.shape import accumulation_branch
from finfit_plugins.shared.capacitor.cv_curve import NO_AREA, noise_of
from finfit_plugins.shared.constants import VACUUM_PERMITTIVITY

NO_PLATEAU = "the curve has no plateau in accumulation; sweep further into it"
_NO_LINE = "too few points lie in depletion"
_FURTHEST_REACH = 1.35


class Textbook:
    """C_ox by extrapolation, the doping from the slope of 1/C², and V_FB from the flat-band capacitance."""

    def __init__(self, v_g: Array, c: Array, capacitor: Capacitor, area: float | None, quantum: bool) -> None:
        self.permittivity = capacitor.eps_si * VACUUM_PERMITTIVITY
        self.branch = branch = accumulation_branch(v_g, c, -capacitor.sign)
        self.c_max = Value(branch.smooth.max(), noise_of(branch.c[len(branch.c) // 2 :]))
        self.rises = len(branch.v) >= 5 and branch.smooth.argmax() > branch.smooth.argmin()
        self.has_plateau = self.rises and accumulation.has_plateau(branch)
        self.line = depletion_line(branch) if self.rises and not self._starts_on_plateau() else None
        self.v_fb = Value(None, note=NO_PLATEAU if self.line else _NO_LINE)
        layer = (area, self.permittivity) if quantum and area else None
        self.extrapolation = self._extrapolate(capacitor.v_t, layer) if self.has_plateau else None
        self.c_ox = self.extrapolation.c_ox if self.extrapolation else Value(None, note=NO_PLATEAU)
        self.doping = Value(None, note=NO_AREA if self.line else _NO_LINE)
        if self.line and area:
            self.doping = self.line.doping(area, self.permittivity)

    def _starts_on_plateau(self) -> bool:
        branch = self.branch
        return bool(branch.slope.argmax() < 2 and branch.smooth.min() > 0.5 * branch.smooth.max())

    def _extrapolate(self, v_t: float, layer: tuple[float, float] | None) -> accumulation.Extrapolation | None:
        """V_FB needs C_ox, and C_ox counts its charge from V_FB, so the two are found in turns."""
        branch, v_fb = self.branch, self.v_fb
        origin = None if self._starts_on_plateau() else float(branch.v[branch.slope.argmax()])
        found = accumulation.extrapolate(branch, origin)
        for _ in range(4):
            if found and self.line:
                v_fb = flat_band(branch, self.line, found.c_ox, v_t)
                origin = origin if v_fb.value is None else v_fb.value
                found = accumulation.extrapolate(branch, origin)
        if not found or float(found.c_ox) > _FURTHEST_REACH * branch.smooth.max():
            return None
        self.v_fb = v_fb.scaled(branch.sign)
        return accumulation.extrapolate(branch, origin, layer) if layer else found
