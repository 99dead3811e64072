"""What both aging methods declare."""

from dataclasses import replace

from finfit import Parameter, Quantity, Setting, quantity
from finfit_plugins.shared import constants

N_OX = Parameter(
    "n_ox",
    "cm^-2",
    "Oxide charge N_ox",
    default=3e11,
    typical=1e12,
    about="The increase over the fresh device, per interface. Positive charge is positive for n and p devices.",
)
D_IT = Parameter(
    "d_it",
    "cm^-2 eV^-1",
    "Interface traps D_it",
    default=6e11,
    typical=1e12,
    about="The increase over the fresh device, per interface; uniform in energy and neutral at midgap.",
)
WORK_FUNCTION = Parameter(
    "work_function",
    "eV",
    "Gate work function",
    default=4.6,
    typical=1,
    about="Effective: it includes the fresh oxide charge. Silicon's midgap is 4.61 eV.",
)
D_IT_FRESH = Parameter(
    "d_it_fresh",
    "cm^-2 eV^-1",
    "Fresh traps D_it0",
    default=0.0,
    typical=1e13,
    about="The traps that would explain the fresh swing; short-channel effects count here too.",
)
THETA = Parameter(
    "theta", "1/V", "Mobility reduction θ", default=0.0, typical=1, about="With the gate field and series resistance."
)
MOBILITY = Parameter(
    "mobility", "cm^2/Vs", "Mobility μ", default=200.0, min=0, log=True, about="Of the fresh device, at low field."
)
MOBILITY_LOSS = Parameter(
    "mobility_loss", "", "Mobility loss", default=0.0, max=0.999, typical=1, about="The share of μ lost to stress."
)
DELTA_V_TH = Quantity("delta_v_th", "V", "Threshold shift ΔV_th", signed=True, about="Stressed less fresh.")
DELTA_I_ON = Quantity("delta_i_on", "", "Current loss ΔI_on/I_on", about="The share of the fresh on-current lost.")
DOPING = Setting(
    "doping",
    "cm^-3",
    "Body doping",
    min=1e10,
    max=2e19,
    log=True,
    about="Unless stated, 1e15 cm⁻³ in a fin, and in a planar device what the fresh swing implies.",
)
BODY = Setting(
    "body",
    label="Body",
    choices=("fin", "planar"),
    about="Unless stated, a fin if the device has a height, fins or gates.",
)
TEMPERATURE = Setting(
    "temperature", "K", "Temperature T", default=398.0, min=50, max=700, about="At which the current is read."
)
MATERIALS = (constants.EPS_SI, constants.EPS_OX, replace(constants.N_I, max=1e18))
STACK_SETTINGS = (constants.EOT, BODY, DOPING, *MATERIALS)


def _size(name: str, default: float, about: str) -> Setting:
    fact = quantity(name)
    assert isinstance(fact, Setting)
    return replace(fact, default=default, log=True, about=about)


# A prediction has no device to take these from.
DEVICE_SETTINGS = (
    Setting("polarity", label="Polarity", default="n", choices=("n", "p"), about="Of the channel."),
    replace(BODY, default="fin", about="A fin with gates on both sides, or a planar bulk device."),
    replace(constants.EOT, default=1.5e-9),
    _size("width", 20e-9, "The fin's thickness, or a planar device's width."),
    _size("height", 40e-9, "Of the fin."),
    _size("length", 100e-9, "Of the gate."),
    Setting("fins", label="Fins", default=1, min=1, about="In parallel."),
    Setting("gates", label="Gates", default=2, choices=(2, 3), about="2 is a double-gate fin, 3 a tri-gate."),
    replace(DOPING, default=1e15, about="Of the type opposite to the channel's."),
    TEMPERATURE,
    *MATERIALS,
)
SPICE_SETTINGS = (
    Setting("spice_model", label="SPICE model", default="", about="The transistor that an exported netlist wraps."),
    Setting(
        "spice_element",
        label="SPICE element",
        default="M",
        choices=("M", "X", "N"),
        about="M for a built-in model, X for a sub-circuit, N for a compiled (OSDI) one such as BSIM-CMG.",
    ),
    Setting("spice_parameters", label="SPICE parameters", default="", about="Of that transistor, as in l=20n nfin=2."),
)
