"""BSIM-CMG, for FinFETs."""

from collections.abc import Mapping

import finfit
from finfit_plugins.compact.family import Family, Knob
from finfit_plugins.compact.sources import bsim_cmg_file

_USUAL_FIELD = 7.5e8


def _switches(features: set[str], widest: finfit.Device) -> dict[str, float]:
    return {
        "geomod": 0 if widest.gates == 2 else 1,
        "bulkmod": int("body" in features),
        "gidlmod": int("leakage" in features),
        "hfin": widest.height or 0.0,
        # The pitch changes nothing here, but the model refuses a fin that is wider.
        "fpitch": max(8e-8, 3 * (widest.width or 0.0)),
    }


def _knobs(smallest: finfit.Device, supply: float, eot: float | None) -> list[Knob]:
    short, oxide = min(smallest.length or 0.0, 2e-7), eot or min(max(supply / _USUAL_FIELD, 8e-10), 2e-8)
    height = smallest.height or 0.0
    return [
        Knob("phig", 4.4 if smallest.sign > 0 else 4.8, 0.2, 2, 7, bins="l"),
        Knob("u0", 0.025, 0.8, 1e-4, 1, log=True, bins="l"),
        Knob("cit", 1e-4, 1e-3, 0, 0.1, bins="l"),
        Knob("ua", 0.3, 1.2, 1e-3, 30, log=True, bins="l"),
        Knob("eu", 1.5, 0.7, 0.03, 5, log=True),
        Knob("ud", 0, 0.5, 0, 30),
        Knob("etamob", 2, 0.5, 0.2, 10, log=True),
        Knob("mexp", 4, 0.5, 2.05, 20, log=True, bins="l"),
        Knob("ksativ", 1.2, 0.5, 0.2, 10, log=True, bins="l"),
        Knob("qmfactor", 0.5, 1.5, 0, 10, needs="width|capacitance"),
        Knob("vsat", 8.5e4, 0.7, 5e3, 2e6, log=True, bins="l"),
        Knob("vsat1", 8.5e4, 0.7, 5e3, 2e6, log=True, bins="l"),
        Knob("deltavsat", 0.7, 1, 0.01, 30, log=True),
        Knob("psat", 2, 0.3, 2, 8, log=True),
        Knob("ptwg", 1, 10, 0, 300, bins="l"),
        Knob("rdsw", 100, 1, 1, 1e5, log=True, bins="l"),
        Knob("prwgs", 0, 1, 0, 20),
        Knob("pclm", 0.03, 1.5, 1e-4, 10, log=True, bins="l"),
        Knob("pclmg", 0, 0.5, 0, 20),
        Knob("pdibl2", 1e-3, 2, 1e-6, 1, log=True),
        Knob("pvag", 0.5, 1, 0, 20),
        Knob("eta0", 0.3, 1.5, 1e-3, 30, log=True),
        Knob("cdscd", 7e-3, 1.5, 1e-5, 3, log=True),
        Knob("cdsc", 7e-3, 1.5, 1e-5, 3, log=True, needs="length|width"),
        Knob("dvt0", 0.05, 0.3, 0, 20, needs="length|width"),
        Knob("dvt1", 0.6, 0.5, 0.05, 5, log=True, needs="length|width"),
        Knob("dvt1ss", 0.6, 0.5, 0.05, 5, log=True, needs="length|width"),
        Knob("dsub", 0.7, 0.5, 0.05, 5, log=True, needs="length|width"),
        Knob("pdibl1", 0.1, 2, 1e-5, 10, log=True, needs="length|width"),
        Knob("drout", 1.06, 0.5, 0.05, 5, log=True, needs="length|width"),
        Knob("nbody", 1e22, 2.5, 1e20, 1e25, log=True, needs="width|body"),
        Knob("lint", 0, 0.08 * short, -0.4 * short, 0.25 * short, needs="length"),
        Knob("k1rsce", 0, 0.2, -5, 5, needs="length"),
        Knob("deltaw", 0, 0.3 * height, -2 * height, height, needs="width"),
        Knob("k1", 0.01, 2, 1e-5, 3, log=True, needs="body", bins="l"),
        Knob("uc", 0, 0.1, -2, 2, needs="body"),
        Knob("agidl", 1e-12, 3, 1e-20, 1e-3, log=True, needs="leakage"),
        Knob("bgidl", 1e8, 1.5, 1e5, 1e10, log=True, needs="leakage"),
        Knob("egidl", 0.2, 0.3, -1, 2, needs="leakage"),
        Knob("eot", oxide, 0.3, 2e-10, 1e-7, log=True, needs="oxide"),
        Knob("cfs", 1e-10, 1e-10, 0, 1e-8, needs="capacitance"),
        Knob("cgsl", 0, 5e-11, 0, 1e-8, needs="capacitance"),
        Knob("dlc", 0, 0.08 * short, -0.4 * short, 0.3 * short, needs="capacitance length"),
        # Left to their defaults, these two jump when dlc passes through zero.
        Knob("cgso", 0, 1e-10, 0, 1e-8, needs="never", twins=("cgdo",)),
        Knob("kt1", 0, 0.1, -1, 1, needs="temperature", bins="l"),
        Knob("ute", -0.7, 0.7, -4, 2, needs="temperature", bins="l"),
        Knob("utl", 0, 1e-3, -3e-3, 3e-3, needs="never"),
        Knob("ua1", 1e-3, 2e-3, -0.02, 0.05, needs="temperature"),
        Knob("at", 0, 1.5e-3, -5e-3, 5e-3, needs="temperature"),
        Knob("prt", 1e-3, 1.5e-3, -5e-3, 8e-3, needs="temperature"),
        Knob("ptwgt", 2e-3, 3e-3, -8e-3, 8e-3, needs="temperature"),
        Knob("tss", 0, 5e-4, -3e-3, 3e-3, needs="temperature"),
        Knob("teta0", 0, 1e-3, -5e-3, 5e-3, needs="temperature"),
        Knob("tgidl", -3e-3, 4e-3, -0.03, 0.03, needs="temperature leakage"),
    ]


def _size(device: finfit.Device) -> dict[str, float]:
    return {"l": device.length or 0.0, "tfin": device.width or 0.0, "nfin": device.fins or 1}


def _bin_factors(size: Mapping[str, float], card: Mapping[str, float]) -> dict[str, float]:
    return {"l": 1e-6 / (size["l"] + card.get("xl", 0.0) - 2 * card.get("lint", 0.0) + card.get("dlbin", 0.0))}


BSIM_CMG = Family(
    bsim_cmg_file,
    _switches,
    _knobs,
    _size,
    _bin_factors,
    first=("phig", "u0", "cit"),
    other_starts=(
        {"dvt1": 0.3, "dvt1ss": 0.3, "dsub": 0.3, "eta0": 0.05, "ksativ": 2, "ptwg": 20, "rdsw": 250, "qmfactor": 2},
        {
            "dvt1": 1.0,
            "dvt1ss": 1.0,
            "dsub": 1.1,
            "eta0": 1.5,
            "vsat": 1.6e5,
            "vsat1": 1.6e5,
            "rdsw": 30,
            "qmfactor": 1,
        },
    ),
)
