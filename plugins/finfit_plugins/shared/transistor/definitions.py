"""The figures of a transfer curve, and the settings that define them: what `transfer` gives and the trends use."""

from finfit import Quantity, Setting

CRITERION = (
    Setting(
        "i_cc_per_square",
        "A",
        "Threshold current per square",
        default=1e-7,
        min=1e-18,
        max=1e-2,
        log=True,
        about="Times W_eff/L, it defines the constant-current threshold.",
    ),
    Setting(
        "i_cc",
        "A",
        "Threshold current",
        min=1e-18,
        max=10,
        log=True,
        about="An absolute current, as a magnitude, in place of the one per square.",
    ),
)
DEFINITIONS = (
    *CRITERION,
    Setting(
        "swing_from",
        "",
        "Swing from",
        min=1e-12,
        log=True,
        about="The swing window's start, as a share of the threshold current. By default, the steepest decade.",
    ),
    Setting(
        "swing_to",
        "",
        "Swing to",
        min=1e-12,
        log=True,
        about="The swing window's end, as a share of the threshold current. By default, a decade above its start.",
    ),
    Setting(
        "v_dd",
        "V",
        "Supply voltage V_DD",
        about="A magnitude, for p devices too. By default the largest |V_D| of the transfer curves.",
    ),
)


def _threshold(name: str, label: str, about: str) -> Quantity:
    return Quantity(name, "V", label, about=about, signed=True)


OUTPUTS = {
    item.name: item
    for item in (
        _threshold("v_th_gm", "V_th by maximum g_m", "The tangent's intercept less V_D/2, at the lowest |V_D|."),
        _threshold("v_th_cc", "V_th by constant current", "V_G at the threshold current, at the lowest |V_D|."),
        _threshold("v_th_d2", "V_th by second derivative", "Where dg_m/dV_G peaks."),
        _threshold("v_th_gm_id", "V_th by g_m/I_D", "Where g_m/I_D falls fastest."),
        _threshold("v_th_y", "V_th by Y function", "The intercept of I_D/√g_m less V_D/2."),
        _threshold("v_th_sat", "V_th in saturation", "V_G at the threshold current, at V_DD or the highest |V_D|."),
        Quantity("swing", "mV/dec", "Swing", about="Gate voltage per decade of current, at the lowest |V_D|."),
        Quantity("swing_sat", "mV/dec", "Swing in saturation", about="The same, at V_DD or the highest |V_D|."),
        Quantity("dibl", "mV/V", "DIBL", about="The fall of the constant-current |V_th| per volt of |V_D|."),
        Quantity("i_on", "A", "On current I_on", about="At V_G = V_D = V_DD.", signed=True),
        Quantity("i_off", "A", "Off current I_off", about="At V_G = 0 and V_D = V_DD.", signed=True, log=True),
        Quantity("i_on_per_width", "A/m", "I_on per width", about="Over W_eff. 1 A/m is 1 µA/µm.", signed=True),
        Quantity(
            "i_off_per_width", "A/m", "I_off per width", about="Over W_eff. 1 A/m is 1 µA/µm.", signed=True, log=True
        ),
        Quantity("gm_max", "S", "Peak g_m", about="The largest transconductance at the lowest |V_D|."),
        Quantity("gain", "A/V^2", "Gain β", about="μ·C_ox·W_eff/L at low field, from the Y function."),
        Quantity("mobility", "cm^2/Vs", "Mobility μ", about="At low field, from the Y function."),
        Quantity("theta", "1/V", "Mobility reduction θ", about="From the Y function; it includes series resistance."),
        _threshold("hysteresis", "Hysteresis", "V_G on the way back less V_G on the way there, at one current."),
        _threshold("v_th_sqrt", "V_th by √I_D", "The intercept of √I_D in saturation, at the highest |V_D|."),
        Quantity("mobility_sat", "cm^2/Vs", "Saturation mobility", about="From the slope of √I_D."),
        Quantity("mobility_fe", "cm^2/Vs", "Field-effect mobility", about="At the peak of g_m, at the lowest |V_D|."),
        Quantity(
            "on_off_ratio",
            "",
            "On/off ratio",
            about="The largest current over the least, at the highest |V_D|.",
            log=True,
        ),
        Quantity("r_on", "ohm", "On-resistance R_on", about="V_D/I_D at the end of the sweep, at the lowest |V_D|."),
        Quantity("i_cc", "A", "Threshold current", about="The magnitude of the criterion that was used.", log=True),
        Quantity("floor", "A", "Current floor", about="Of noise or leakage, at the lowest |V_D|.", log=True),
    )
}
