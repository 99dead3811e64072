"""The numbers that the SOI methods share."""

import finfit
from finfit import Parameter, Setting
from finfit_plugins.shared import constants

EOT = Parameter(
    "eot", "m", "Oxide thickness EOT", default=2e-9, min=2e-10, max=2e-7, log=True, about="Of the front gate."
)
HEIGHT = Parameter(
    "height", "m", "Fin height H_fin", default=6e-8, min=2e-9, max=1e-6, log=True, about="The film's thickness."
)
DOPING = Parameter(
    "doping", "cm^-3", "Fin doping N_fin", default=2e17, min=1e13, max=1e19, log=True, about="Taken as uniform."
)
C1 = Setting("c1", "F", "Front plateau C1", min=0, about="With the front interface inverted.")
C2 = Setting("c2", "F", "Back plateau C2", min=0, about="With only the back interface inverted.")
C3 = Setting("c3", "F", "Parasitic C3", about="With no channel.")
V_GB_INV = Setting("v_gb_inv", "V", "Back onset V_GB,inv2", about="The back bias that starts to invert the back.")
V_FB = Setting("v_fb", "V", "Flat band V_FB1,inv2", about="Of the front gate, at that back bias.")
LANDMARKS = (C1, C2, C3, V_GB_INV, V_FB)
SYMBOLS = {item.name: item.label.split()[-1] for item in (EOT, HEIGHT, DOPING, *LANDMARKS)}

T_BOX = Setting("t_box", "m", "Buried oxide t_box", min=1e-9, max=1e-5, about="Its equivalent thickness.")
SUBSTRATE_DOPING = Setting(
    "substrate_doping", "cm^-3", "Substrate doping", default=1e15, min=1e11, max=1e21, log=True, about="Of the wafer."
)
OXIDE_CHARGE = Setting("oxide_charge", "cm^-2", "Oxide charge", default=0.0, about="Fixed, at the front interface.")
MATERIALS = (constants.EPS_SI, constants.EPS_OX, constants.N_I)


def reported(*declared: finfit.Quantity) -> tuple[finfit.Quantity, ...]:
    return tuple(finfit.Quantity(item.name, item.unit, item.label, about=item.about, log=item.log) for item in declared)
