"""BSIM4, for planar transistors."""

from collections.abc import Mapping

import finfit
from finfit_plugins.compact.family import Family, Knob
from finfit_plugins.compact.lot import ZERO_CELSIUS
from finfit_plugins.compact.sources import bsim4_file

# Oxides are run near this field, which gives a thickness where nothing else does.
_USUAL_FIELD = 4.8e8


def _switches(features: set[str], widest: finfit.Device) -> dict[str, float]:
    return {"binunit": 1}


def _knobs(smallest: finfit.Device, supply: float, eot: float | None) -> list[Knob]:
    length, width = smallest.length or 0.0, smallest.effective_width or 0.0
    short, oxide = min(length, 1e-6), eot or min(max(supply / _USUAL_FIELD, 1.2e-9), 1e-7)
    return [
        Knob("vth0", 0.4, 0.2, -10, 10, signed=True, bins="lwp"),
        Knob("u0", 0.03 if smallest.sign > 0 else 0.01, 0.7, 1e-5, 0.9, log=True, bins="lwp"),
        Knob("nfactor", 1.0, 0.7, 0.02, 30, log=True, bins="lwp"),
        Knob("voff", -0.08, 0.05, -0.5, 0.2, bins="lwp"),
        Knob("minv", 0, 1, -5, 5, bins="lw"),
        Knob("ua", 3e-10, 1e-9, -2e-9, 2e-8, bins="lwp"),
        Knob("ub", 1e-18, 1e-18, 0, 3e-17, bins="lwp"),
        Knob("a0", 1.0, 0.5, 0.02, 5, log=True, bins="w"),
        Knob("ags", 0.2, 1, 0.003, 5, log=True, bins="lw"),
        Knob("delta", 0.01, 0.8, 1e-3, 0.15, log=True, bins="l"),
        Knob("vsat", 1e5, 0.5, 1e4, 1e6, log=True, bins="lwp"),
        Knob("rdsw", 150, 1, 1, 1e5, log=True, bins="w"),
        Knob("pclm", 1.0, 1, 0.01, 30, log=True, bins="lw"),
        Knob("pdiblc2", 0.003, 1.5, 1e-6, 0.3, log=True, bins="l"),
        Knob("eta0", 0.05, 1.5, 1e-5, 5, log=True, bins="w"),
        Knob("cit", 0, 5e-4, -5e-4, 0.05),
        Knob("ndep", 3e17, 1, 2e16, 1e19, log=True, needs="body|length|capacitance"),
        Knob("k1", 0.4, 0.6, 0.01, 4, log=True, needs="body", bins="lwp"),
        Knob("k2", 0, 0.04, -0.2, 0.3, needs="body", bins="lwp"),
        Knob("uc", 0, 1e-10, -1e-9, 1e-9, needs="body", bins="lw"),
        Knob("keta", -0.02, 0.04, -0.2, 0.2, needs="body", bins="lw"),
        Knob("lint", 0, 0.08 * short, -0.3 * short, 0.3 * short, needs="length"),
        Knob("lpe0", 0, 0.7 * short, -0.3 * short, 20 * short, needs="length"),
        Knob("dvt0", 1.0, 1.2, 1e-3, 50, log=True, needs="length"),
        Knob("dvt1", 0.53, 0.6, 0.02, 5, log=True, needs="length"),
        Knob("dsub", 0.56, 0.6, 0.02, 5, log=True, needs="length"),
        Knob("prwg", 0.5, 0.7, 0, 10, needs="length"),
        Knob("pdiblc1", 0.1, 1.5, 1e-5, 5, log=True, needs="length"),
        Knob("drout", 0.56, 0.6, 0.02, 5, log=True, needs="length"),
        Knob("pvag", 0, 1, 0, 20, needs="length"),
        Knob("cdsc", 2.4e-4, 2e-3, 0, 0.1, needs="length"),
        Knob("cdscd", 0, 2e-3, 0, 0.1, needs="length"),
        Knob("dvtp0", 0.3 * short, 1.5, 1e-11, 1e-4, log=True, needs="length"),
        Knob("dvtp1", 0.5, 1, 0, 10, needs="length"),
        Knob("up", 0, 0.3, -2, 0.9, needs="length"),
        Knob("lp", 3 * short, 1, 1e-8, 1e-4, log=True, needs="length"),
        Knob("pdits", 0.01, 2, 1e-5, 10, log=True, needs="length"),
        Knob("pditsd", 0.3, 0.5, 0, 3, needs="length"),
        Knob("fprout", 0.1, 2, 1e-4, 1e3, log=True, needs="length"),
        Knob("lpeb", 0, 0.5 * short, -0.3 * short, 20 * short, needs="length body"),
        Knob("dvt2", -0.03, 0.05, -0.2, 0.15, needs="length body"),
        Knob("etab", -0.01, 0.03, -1, 0, needs="length body"),
        Knob("prwb", 0, 0.1, -0.5, 1, needs="length body"),
        Knob("wint", 0, 0.08 * min(width, 1e-6), -0.5 * width, 0.3 * width, needs="width"),
        Knob("k3", 0, 5, -100, 100, needs="width"),
        Knob("w0", 1e-6, 1.2, 1e-8, 3e-5, log=True, needs="width"),
        Knob("dwg", 0, 0.03 * min(width, 1e-6), -0.2 * width, 0.1 * width / supply, needs="width"),
        Knob("k3b", 0, 3, -50, 50, needs="width body"),
        Knob("agidl", 1e-12, 3, 1e-20, 1e-3, log=True, needs="leakage"),
        Knob("bgidl", 2e8, 1.2, 1e6, 1e10, log=True, needs="leakage"),
        Knob("egidl", 0.2, 0.4, -1.5, 2, needs="leakage"),
        Knob("cgidl", 0.1, 2, 1e-4, 10, log=True, needs="leakage"),
        Knob("toxe", oxide, 0.3, 5e-10, 1e-6, log=True, needs="oxide"),
        Knob("cgso", 1e-10, 2e-10, 0, 1e-8, needs="capacitance", twins=("cgdo",)),
        Knob("cgsl", 0, 1e-10, 0, 1e-8, needs="capacitance", twins=("cgdl",)),
        # Its default bends the output curves of any process, and ngspice warns of a zero.
        Knob("pscbe2", 1e-20, 1e-7, 0, 1e-3, needs="never"),
        Knob("cf", 0, 1e-10, 0, 1e-8, needs="never"),
        Knob("dlc", 0, 0.08 * short, -0.3 * short, 0.3 * short, needs="capacitance length"),
        Knob("voffcv", 0, 0.06, -0.5, 0.5, needs="capacitance", bins="l"),
        Knob("noff", 1, 0.5, 0.1, 4, log=True, needs="capacitance"),
        Knob("acde", 1, 0.4, 0.4, 1.6, log=True, needs="capacitance"),
        Knob("moin", 15, 0.4, 5, 25, log=True, needs="capacitance"),
        Knob("kt1", -0.2, 0.15, -2, 1, needs="temperature", bins="lw"),
        Knob("ute", -1.5, 0.5, -4, 1, needs="temperature", bins="lwp"),
        Knob("ua1", 1e-9, 1e-9, -1e-8, 1e-8, needs="temperature", bins="lw"),
        Knob("ub1", -1e-18, 1e-18, -1e-17, 1e-17, needs="temperature", bins="lw"),
        Knob("at", 3.3e4, 3e4, -1e5, 2e5, needs="temperature", bins="w"),
        Knob("tnfactor", 0, 0.5, -3, 5, needs="temperature"),
        Knob("tvoff", 0, 2e-3, -0.01, 0.01, needs="temperature"),
        Knob("kt2", -0.02, 0.03, -0.3, 0.3, needs="temperature body"),
        Knob("uc1", 0, 1e-10, -1e-9, 1e-9, needs="temperature body"),
    ]


def _size(device: finfit.Device) -> dict[str, float]:
    return {"l": device.length or 0.0, "w": (device.effective_width or 0.0) / (device.multiplier or 1)}


def _bin_factors(size: Mapping[str, float], card: Mapping[str, float]) -> dict[str, float]:
    unit = 1e-6 if card.get("binunit", 1) == 1 else 1.0
    length, width = (size[key] + card.get(f"x{key}", 0.0) - 2 * card.get(f"{key}int", 0.0) for key in "lw")
    return {"l": unit / length, "w": unit / width, "p": unit**2 / (length * width)}


def _objection(size: Mapping[str, float], card: Mapping[str, float], kelvin: float) -> str:
    """ngspice checks these, and the compiled translation of its code does not."""
    factors = {"": 1.0, **_bin_factors(size, card)}
    warming = kelvin / (card.get("tnom", 27.0) + ZERO_CELSIUS) - 1

    def at_size(name: str, default: float = 0.0) -> float:
        terms = {name: default, **card}
        return sum(terms.get(kind + name, 0.0) * factor for kind, factor in factors.items())

    positive = {
        "pclm": at_size("pclm", 1.3),
        "delta": at_size("delta", 0.01),
        "u0": at_size("u0", 0.067),
        "vsat": at_size("vsat", 8e4) - at_size("at", 3.3e4) * warming,
    }
    if wrong := [name for name, value in positive.items() if value <= 0]:
        return f"ngspice would refuse the card, as {wrong[0]} is not positive"
    if min(at_size("rdsw", 200.0), card.get("rdswmin", 0.0)) + at_size("prt") * warming < 0:
        return "ngspice would alter the card, as a resistance is negative (fix prt=0)"
    return ""


BSIM4 = Family(
    bsim4_file,
    _switches,
    _knobs,
    _size,
    _bin_factors,
    first=("vth0", "u0", "nfactor"),
    other_starts=(
        {"dvt1": 0.2, "dvt0": 0.2, "dsub": 0.2, "eta0": 0.005, "rdsw": 50},
        {"dvt1": 1.0, "dvt0": 4.0, "dsub": 1.0, "eta0": 0.3, "vsat": 1.6e5, "rdsw": 400},
    ),
    objection=_objection,
)
