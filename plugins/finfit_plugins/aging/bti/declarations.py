"""What the model and the fit of bias temperature instability both declare."""

from finfit import Parameter, Quantity, Setting

NAME, TITLE = "bti", "Bias temperature instability"
_LAW = (
    r" = A\,|V_{st}|^m\,e^{-\frac{E_a}{k}\left(\frac1T - \frac1{T_\text{use}}\right)} f(t) \\"
    r"f = t^n \text{ (static)},\qquad f \to \text{duty}^{2n}\,t^n \text{ (pulsed)}"
)
MODEL_EQUATION = r"\begin{gathered}D_{it}" + _LAW + r"\end{gathered}"
FIT_EQUATION = (
    r"\begin{gathered}y" + _LAW + r"\\ y = \Delta V_{th},\ \Delta V_{FB},\ \Delta I_{on}/I_{on} \text{ or } D_{it}"
    r"\text{, whichever is fitted}\end{gathered}"
)
DELTA_V_FB = Quantity("delta_v_fb", "V", "Flat-band shift ΔV_FB", signed=True, about="Stressed less fresh.")
A = Parameter("a", "cm^-2 eV^-1", "Prefactor A", default=1e10, min=0, log=True, about="After 1 s at 1 V.")
M = Parameter("m", "", "Voltage exponent m", default=3.0, typical=3, about="Of the stress voltage, in volts.")
N = Parameter(
    "n", "", "Time exponent n", default=1 / 6, min=0.005, max=1.5, typical=0.2, about="1/6 if H₂ diffuses, 1/4 if H."
)
OXIDE_LAW = (
    Parameter("ox_a", "cm^-2", "N_ox prefactor", default=0.0, typical=1e10, vary=False, about="A of N_ox's own law."),
    Parameter("ox_m", "", "N_ox voltage exponent", default=3.0, vary=False, about="m of N_ox's own law."),
    Parameter(
        "ox_n", "", "N_ox time exponent", default=1 / 6, min=0.005, max=1.5, vary=False, about="n of N_ox's own law."
    ),
)
PERIOD = Setting("period", "s", "Period", default=200.0, min=1e-12, max=1e9, log=True, about="Of pulsed stress.")
DUTY = Setting(
    "duty", "", "Duty", default=1.0, min=1e-6, max=1, about="The share of each period under stress; 1 is static."
)
LIMITS = {
    "delta_v_th": Setting(
        "limit_v_th", "V", "Failure limit of |ΔV_th|", default=0.05, min=1e-6, max=100, about="For the lifetime."
    ),
    "delta_i_on": Setting(
        "limit_i_on", "", "Failure limit of ΔI_on/I_on", default=0.1, min=1e-6, max=1, about="For the lifetime."
    ),
    "delta_v_fb": Setting(
        "limit_v_fb", "V", "Failure limit of |ΔV_FB|", default=0.1, min=1e-6, max=100, about="For the lifetime."
    ),
    "d_it": Setting(
        "limit_d_it", "cm^-2 eV^-1", "Failure limit of D_it", default=1e12, min=1e6, log=True, about="For the lifetime."
    ),
}
LIFETIME = Quantity("lifetime", "s", "Time to the failure limit", log=True, about="Ten years are 3.16e8 s.")
_WHEN = "After ten years, at the end of a pulse."
TEN_YEARS = {
    "d_it": Quantity("d_it_10y", "cm^-2 eV^-1", "D_it after ten years", about=_WHEN),
    "delta_v_th": Quantity("delta_v_th_10y", "V", "ΔV_th after ten years", signed=True, about=_WHEN),
    "delta_i_on": Quantity("delta_i_on_10y", "", "ΔI_on/I_on after ten years", about=_WHEN),
    "delta_v_fb": Quantity("delta_v_fb_10y", "V", "ΔV_FB after ten years", signed=True, about=_WHEN),
}
