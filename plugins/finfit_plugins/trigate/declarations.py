"""The parameters, settings and figures that the model and its fit share."""

from finfit import Parameter, Quantity, Setting
from finfit_plugins.shared.constants import EPS_OX, EPS_SI, N_I, ROOM_TEMPERATURE

EQUATION = (
    r"\nabla^2\psi = \frac{qN}{\varepsilon_{Si}},\qquad "
    r"I_D = \frac{\mu kT\,(1 - e^{-qV_D/kT})}{\int_0^L \left(\iint n_i\,e^{q\psi/kT}\,dx\,dz\right)^{-1} dy}"
)


def _size(name: str, label: str, default: float, least: float, most: float, about: str) -> Parameter:
    return Parameter(name, "m", label, default=default, min=least, max=most, log=True, vary=False, about=about)


LENGTH = _size("length", "Length L", 30e-9, 2e-9, 1e-4, "From source to drain.")
WIDTH = _size("width", "Fin width W", 15e-9, 1e-9, 1e-6, "Between the side gates.")
HEIGHT = _size("height", "Fin height H", 30e-9, 1e-9, 2e-6, "Above the buried oxide.")
T_DIELECTRIC = _size("t_dielectric", "Dielectric thickness", 2e-9, 1e-10, 5e-8, "Physical, on the side walls.")
K_DIELECTRIC = Parameter(
    "k_dielectric", "", "Dielectric constant k", default=25, min=1, max=200, vary=False, about="SiO₂ 3.9, HfO₂ 25."
)
DOPING = Parameter(
    "doping",
    "cm^-3",
    "Fin doping",
    default=1e17,
    min=0,
    max=1e20,
    log=True,
    vary=False,
    about="Acceptors in an n device, donors in a p device; 0 is undoped.",
)
WORK_FUNCTION = Parameter(
    "work_function", "eV", "Gate work function", default=4.7, min=3, max=6.5, about="Silicon's midgap is 4.61 eV."
)
T_BOX = _size("t_box", "Buried oxide", 30e-9, 1e-9, 1e-5, "Its thickness, of SiO₂.")
MOBILITY = Parameter(
    "mobility",
    "cm^2/Vs",
    "Mobility μ",
    default=1417,
    min=1,
    max=1e5,
    log=True,
    vary=False,
    about="Constant. The paper takes 1417 for electrons and 470.5 for holes.",
)
PARAMETERS = (LENGTH, WIDTH, HEIGHT, T_DIELECTRIC, K_DIELECTRIC, DOPING, WORK_FUNCTION, T_BOX, MOBILITY)


def _density(name: str, label: str, default: float, about: str) -> Setting:
    return Setting(name, "cm^-3", label, default=default, min=1e12, max=1e22, log=True, about=about)


GATES = Setting("gates", label="Gates", default=3, choices=(2, 3), about="3 is a tri-gate, 2 a double-gate fin.")
STRUCTURE = (
    Setting(
        "form",
        label="Form",
        default="exact",
        choices=("exact", "paper"),
        about="The exact series, or the paper's: dielectrics replaced by silicon, and the current at the barrier top.",
    ),
    GATES,
    Setting(
        "t_top",
        "m",
        "Top dielectric",
        min=1e-10,
        max=1e-5,
        about="Of the gate dielectric. By default as on the sides; with two gates, a mask like the buried oxide.",
    ),
    Setting("temperature", "K", "Temperature T", default=ROOM_TEMPERATURE, min=50, max=700, about="Of the lattice."),
    _density("source_doping", "Source and drain doping", 1e20, "It sets their built-in potential."),
    _density("substrate_doping", "Substrate doping", 1e15, "Under the buried oxide, and of the fin's own type."),
    EPS_SI,
    EPS_OX,
    N_I,
)
CRITERION = Setting(
    "i_cc_per_square",
    "A",
    "Threshold current per square",
    default=3e-7,
    min=1e-15,
    max=1e-4,
    log=True,
    about="Times W_total/L, it defines V_th.",
)
DEFINITIONS = (
    CRITERION,
    Setting("v_d_lin", "V", "Low |V_D|", default=0.05, min=1e-3, max=5, about="For V_th and the swing."),
    Setting("v_d_sat", "V", "High |V_D|", default=1.0, min=1e-3, max=5, about="For the saturation figures and DIBL."),
)

V_TH = Quantity("v_th", "V", "Threshold V_th", signed=True, about="At the threshold current and the low |V_D|.")
V_TH_SAT = Quantity("v_th_sat", "V", "V_th in saturation", signed=True, about="At the high |V_D|.")
SWING = Quantity("swing", "mV/dec", "Swing", about="Between 1/100 and 1/10 of the threshold current, at the low |V_D|.")
SWING_SAT = Quantity("swing_sat", "mV/dec", "Swing in saturation", about="The same, at the high |V_D|.")
DIBL = Quantity("dibl", "mV/V", "DIBL", about="The fall of |V_th| per volt of |V_D|.")
FIGURES = (V_TH, V_TH_SAT, SWING, SWING_SAT, DIBL)
POTENTIAL = Quantity(
    "potential", "V", "Potential ψ", signed=True, about="Of the intrinsic level, against the source's Fermi level."
)
CURRENT = Quantity(
    "i_d", "A", "Subthreshold I_D", signed=True, log=True, about="Held flat above threshold, where the model ends."
)
