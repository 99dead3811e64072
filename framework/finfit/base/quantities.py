"""The names under which measured data and device facts travel."""

import math

from finfit.base.declarations import Quantity, Setting

QUANTITIES: dict[str, Quantity] = {
    quantity.name: quantity
    for quantity in (
        Quantity("v_g", "V", "Gate voltage V_G", signed=True),
        Quantity("v_d", "V", "Drain voltage V_D", signed=True),
        Quantity("v_s", "V", "Source voltage V_S", signed=True),
        Quantity("v_b", "V", "Body voltage V_B", signed=True),
        Quantity("i_d", "A", "Drain current I_D", signed=True),
        Quantity("i_g", "A", "Gate current I_G", signed=True),
        Quantity("i_s", "A", "Source current I_S", signed=True),
        Quantity("i_b", "A", "Body current I_B", signed=True),
        Quantity("c", "F", "Capacitance C"),
        Quantity("g", "S", "Conductance G"),
        Quantity("frequency", "Hz", "Frequency f", log=True),
        Quantity("temperature", "K", "Temperature T"),
        Quantity("stress_time", "s", "Stress time", log=True),
        Quantity("recovery_time", "s", "Recovery time", log=True),
        Quantity("v_stress", "V", "Stress voltage V_st", signed=True),
        Quantity("dose", "rad", "Dose", log=True),
    )
}

# The upper limits catch a size typed without its unit, which would otherwise be metres.
DEVICE_FACTS: dict[str, Setting] = {
    fact.name: fact
    for fact in (
        Setting("name", label="Device", default=""),
        Setting("polarity", label="Polarity", choices=("n", "p")),
        Setting("width", "m", "Width W", min=1e-10, max=0.1),
        Setting("length", "m", "Length L", min=1e-10, max=0.01),
        Setting("height", "m", "Fin height H", min=1e-10, max=1e-3),
        Setting("fins", label="Fins", default=1, min=1),
        Setting("gates", label="Gates", choices=(2, 3)),
        Setting("multiplier", label="Multiplier", default=1, min=1),
        Setting("area", "m^2", "Area", min=1e-20, max=0.1),
    )
}

_ABSOLUTE_TOLERANCE = {"V": 1e-3, "K": 0.5}


def quantity(name: str) -> Quantity:
    """The declaration of a built-in quantity or device fact; any other name gets a plain one."""
    return QUANTITIES.get(name) or DEVICE_FACTS.get(name) or Quantity(name)


def same_value(name: str, first: object, second: object) -> bool:
    """Whether two conditions are the same setting of the instrument: 27 °C is 300 K, and 0.2 mV is 0 V."""
    if isinstance(first, int | float) and isinstance(second, int | float):
        tolerance = _ABSOLUTE_TOLERANCE.get(quantity(name).unit, 0.0)
        return math.isclose(first, second, rel_tol=1e-4, abs_tol=tolerance)
    return first == second
