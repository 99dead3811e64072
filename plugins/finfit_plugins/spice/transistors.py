"""The square law as a level-1 card, and the EKV model as a behavioural sub-circuit."""

import finfit
from finfit_plugins.shared.constants import thermal_voltage
from finfit_plugins.spice.part import Part, numbers_of
from finfit_plugins.spice.text import assignments

EKV_VALUES = ("v_th", "n", "n_ratio", "i_spec", "dibl", "theta", "theta_2", "lambda_c", "clm", "knee", "temperature")

# As ekv/equations.py. Nodes keep the expressions short, but hold no charge alone: it spans too many decades.
# No exp has a positive argument: in the PSpice modes, ngspice makes it linear above 14.
# Its Spice3 mode finds a parameter only in braces and outside a .func, and a conditional only in brackets.
_EKV = """\
.func soft(x) {(x > 0) ? (x + ln(1 + exp(-x))) : ((x < -15) ? (exp(x)) : (ln(1 + exp(x))))}
.func winitzki(y) {y / 2 * (1 - ln(1 + y) / (2 + y))}
.func charge(x) {winitzki(soft(x + 0.69314718056))}
.func forward(p) {(p * v(d,s) >= 0) ? (1) : (-1)}
.func across(p) {forward(p) * p * v(d,s)}
.func gate(p) {(p * v(d,s) >= 0) ? (v(g,s)) : (v(g,d))}
.func bent(x, ratio) {x + 2 * (ratio - 1) * soft(x / 2)}
.func sat() {4 + max(v(knee_at), 0)}
.func q_s() {charge(v(pinch))}
.func q_d(p) {charge(v(pinch) - forward(p) * v(fall))}
Bpinch pinch 0 V = bent(({pol} * (gate({pol}) - {v_th}) + 1e-3 * {dibl} * across({pol})) / ({n} * {u_t}), {n_ratio})
Bknee knee_at 0 V = 4 * q_s() / (1 + sqrt(1 + 2 * {lambda_c} * q_s()))
Bfall fall 0 V = {pol} * v(d,s) / {u_t} / pow(1 + pow(across({pol}) / {u_t} / sat() + 1e-12, {knee}), 1 / {knee})
Bfield field 0 V = {n} / {n_ratio} * {u_t} * (q_s() + q_d({pol}))
Bslow slow 0 V = ({theta} + {theta_2} * v(field)) * v(field) + {lambda_c} * (q_s() - q_d({pol}))
Bdrain d s I = {pol} * forward({pol}) * {i_spec} * (q_s() - q_d({pol}))
+ * (1 + max(v(field), 0) * {n_ratio} / ({n} * {u_t})) / (1 + max(v(slow), 0))
+ * (1 + {clm} * ln(1 + max(across({pol}) / {u_t} - forward({pol}) * v(fall), 0) / sat()))
Rgate g s 1e18
Rbody b s 1e18"""


def square_law(result: finfit.Result, name: str) -> Part:
    numbers, device = numbers_of(result), result.device
    width, length = device.effective_width, device.length
    if not (width and length):
        width = length = 1e-6
    # Where one drain bias could not give λ, the fit held it at 0.
    card = {"vto": numbers["v_th"], "kp": numbers["k_n"] * length / width, "lambda": numbers.get("lambda_", 0.0)}
    lines = [
        "* KP is k_N * L / W. Simulate at TNOM, 27 C: the numbers already hold the measurement's temperature.",
        f".model {name}_card {'pmos' if device.sign < 0 else 'nmos'} (level=1 {assignments(card)} is=0)",
        f".subckt {name} d g s b",
        f"M1 d g s b {name}_card {assignments({'w': width, 'l': length})}",
        ".ends",
    ]
    return Part(lines, {name: name})


def ekv(result: finfit.Result, name: str) -> Part:
    numbers = numbers_of(result)
    parameters = {key: numbers[key] for key in EKV_VALUES if key != "temperature"}
    parameters |= {"u_t": thermal_voltage(numbers["temperature"]), "pol": result.device.sign}
    lines = [
        "* The drain current only, at the fit's temperature and body bias: no charges, and b has no effect.",
        f".subckt {name} d g s b {assignments(parameters)}",
        *_EKV.splitlines(),
        ".ends",
    ]
    return Part(lines, {name: name})
