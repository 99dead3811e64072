"""What people and instruments call things. Spellings are as `plain` makes them."""

import re
from functools import lru_cache

import finfit
from finfit import Quantity

# The host turns these into the parallel c and g.
CV_FORMS = {
    form.name: form
    for form in (
        Quantity("c_series", "F", "Series capacitance C_s"),
        Quantity("r_series", "ohm", "Series resistance R_s", about="Also the R of an R-X pair."),
        Quantity("r_parallel", "ohm", "Parallel resistance R_p"),
        Quantity("dissipation", "", "Dissipation factor D"),
        Quantity("quality", "", "Quality factor Q"),
        Quantity("g_over_omega", "F", "Conductance over ω, G/ω"),
        Quantity("impedance", "ohm", "Impedance |Z|"),
        Quantity("admittance", "S", "Admittance |Y|"),
        Quantity("phase", "deg", "Phase θ"),
        Quantity("reactance", "ohm", "Reactance X"),
        Quantity("susceptance", "S", "Susceptance B"),
    )
}
VOLTAGES = ("v_g", "v_d", "v_b", "v_s")
CURRENTS = ("i_d", "i_g", "i_s", "i_b")
TIMES = ("stress_time", "recovery_time")
CONDITIONS = (*VOLTAGES, "frequency", "temperature", *TIMES, "dose", "v_stress")
SIZES = ("length", "width", "height")
DEVICE_FACTS = ("name", "polarity", *SIZES, "fins", "gates", "multiplier", "area")
USUAL_TAGS = ("lot", "wafer", "die", "site", "x", "y", "eot", "doping", "sample")

_TERMINALS = {
    "g": ("g gs gf gfs fg tg wl", "gate gatesource frontgate topgate"),
    "d": ("d ds bl", "drain drainsource"),
    "s": ("s sl", "source"),
    "b": ("b bs bg gb gbs sub subs", "bulk body substrate sub subs backgate well"),
}
_SPELLINGS = {
    "c": "c cp cm cap capacitance cgg cg cgc cgds cgsd cgb ch chf cparallel parallelcapacitance",
    "g": "g gp conductance gparallel parallelconductance",
    "c_series": "cs cseries seriescapacitance",
    "r_series": "rs rseries esr seriesresistance rez zreal zre",
    "r_parallel": "rp rm rparallel parallelresistance",
    "dissipation": "d df dissipation dissipationfactor tand tandelta losstangent dispersion",
    "quality": "q quality qualityfactor",
    "g_over_omega": "goveromega gomega gw gpw gpomega gmomega",
    "impedance": "z impedance zmag magz",
    "admittance": "admittance",
    "phase": "theta phase angle phi phaseangle",
    "reactance": "reactance imz zimag zim",
    "susceptance": "b susceptance",
    "status": "status flag flags",
    "compliance": "compliance icompliance idcompliance currentcompliance draincompliance currentlimit",
    # These mean something only in the company of other columns.
    "voltage": "v u voltage bias vbias dcv dcbias vdc biasvoltage dcvoltage vapp",
    "time": "t time elapsedtime",
    "resistance": "r resistance",
}
MEANINGS = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
MEANINGS |= finfit.Device.SPELLINGS
for _letter, (_short, _long) in _TERMINALS.items():
    for _word in (*_short.split(), *_long.split()):
        MEANINGS |= dict.fromkeys((f"v{_word}", f"u{_word}", f"{_word}outervoltage"), f"v_{_letter}")
        MEANINGS |= dict.fromkeys((f"i{_word}", f"{_word}totalcurrent"), f"i_{_letter}")
    for _word in _long.split():
        MEANINGS |= dict.fromkeys((f"{_word}v", f"{_word}voltage", f"{_word}bias", f"voltage{_word}"), f"v_{_letter}")
        MEANINGS |= dict.fromkeys((f"{_word}i", f"{_word}current", f"current{_word}"), f"i_{_letter}")
del MEANINGS["us"]
# V_SG is -V_GS.
REVERSED = {"vsg": "v_g", "vsd": "v_d", "vsb": "v_b", "isd": "i_d"}
MEANINGS |= REVERSED
BACK_GATES = ("vbg", "ubg", "vbgs", "vbackgate", "backgatev", "backgatevoltage", "backgatebias")
FROM_SOURCE = {"vgs", "vds", "vbs", "ugs", "uds", "ubs", "vgfs", "vgbs", *REVERSED}

# Usual headings for what methods declare. They count only where such a method is installed.
FIGURES = {
    **dict.fromkeys(("vt", "vthlin", "vtlin", "threshold", "thresholdvoltage"), "v_th"),
    **dict.fromkeys(("ss", "sslin", "swinglin", "subthresholdswing", "subthresholdslope"), "swing"),
    **dict.fromkeys(("dvth", "dvt", "deltavt", "vthshift", "thresholdshift"), "delta_v_th"),
    **dict.fromkeys(("deltadit", "ddit"), "d_it"),
    "vtsat": "v_th_sat",
}
CAPACITANCES = {
    **dict.fromkeys(("cq", "cqs", "clf", "cquasi", "cquasistatic", "quasistaticcapacitance", "qscv"), "c_qs"),
    **dict.fromkeys(
        ("ccox", "cpcox", "cci", "ccmax", "cnorm", "normalizedcapacitance", "normalisedcapacitance"), "c_norm"
    ),
}
_GREEK = str.maketrans({"δ": "delta", "∆": "delta", "ω": "omega", "θ": "theta", "φ": "phi"})
POLARITY = re.compile(r"([np])(?:[-_ ]?(?:type|mos|fet|mosfet|finfet|ch|channel))?", re.I)


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """`V_GS`, `Vgs` and `v gs` as vgs."""
    return re.sub(r"[\W_]", "", name.lower().translate(_GREEK))
