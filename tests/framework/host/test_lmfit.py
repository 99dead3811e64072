"""lmfit's parameters in and out, and its models through the adapter."""

import lmfit
import numpy as np
import pytest
from lmfit import models

import finfit
from tests.support import SAMPLES, sweeps_from

ONE = SAMPLES / "finfet_lot" / "W120L240_idvd.csv"
X = np.linspace(0.2, 10, 120)
PEAK = {"amplitude": 5, "center": 4, "sigma": 0.8}
CASES = {
    **dict.fromkeys(("Gaussian", "Lorentzian", "Voigt", "DampedOscillator"), PEAK),
    **{name: {**PEAK, key: value} for name, key, value in (
        ("SplitLorentzian", "sigma_r", 1.1), ("PseudoVoigt", "fraction", 0.4), ("Moffat", "beta", 1.5),
        ("Pearson7", "expon", 1.8), ("BreitWigner", "q", 1.3), ("ExponentialGaussian", "gamma", 1.2),
        ("SkewedGaussian", "gamma", 0.9), ("Doniach", "gamma", 0.1), ("SkewedVoigt", "skew", 0.5),
        ("DampedHarmonicOscillator", "gamma", 0.3), ("StudentsT", "sigma", 2.0), ("Pearson4", "skew", 0.3),
    )},
    "Lognormal": {"amplitude": 5, "center": 1, "sigma": 0.4},
    "Linear": {"slope": 2, "intercept": 1},
    "Quadratic": {"a": 0.3, "b": -1, "c": 2},
    "Constant": {"c": 3},
    "Exponential": {"amplitude": 4, "decay": 2},
    "PowerLaw": {"amplitude": 2, "exponent": 0.6},
    "Sine": {"amplitude": 2, "frequency": 2.5, "shift": 1},
    "Polynomial": {"c0": 1, "c1": 2, "c2": -0.3, "c3": 0.02},
    "ThermalDistribution": {"amplitude": 1, "center": 4, "kt": 0.7},
    **{f"Step {form}": PEAK for form in ("linear", "erf", "atan", "logistic")},
    "Rectangle erf": {"amplitude": 3, "center1": 3, "sigma1": 0.5, "center2": 7, "sigma2": 0.6},
}  # fmt: skip


def fit_both(theirs, y):
    hinted = {name for name, hint in theirs.param_hints.items() if hint.get("vary") is False}
    start = theirs.guess(y, x=X)
    for name in hinted:
        start[name].set(theirs.param_hints[name]["value"])
    model = finfit.from_lmfit(theirs, inputs=["v_g"], output="g", name="theirs")
    (ours,) = finfit.fit(model, [finfit.Sweep({"v_g": X, "g": y}, "v_g")], plots=False)
    return ours, theirs.fit(y, start, x=X)


@pytest.mark.parametrize("case", CASES)
def test_built_in_models_agree_with_lmfit_s_own_fit(case):
    name, _, form = case.partition(" ")
    options = {"Polynomial": {"degree": 3}, "ThermalDistribution": {"form": "fermi"}}.get(name, {})
    theirs = getattr(models, f"{name}Model")(**options, **({"form": form} if form else {}))
    if name == "ThermalDistribution":  # Its amplitude and centre act only together.
        theirs.set_param_hint("amplitude", value=1, vary=False)
    y = theirs.eval(theirs.make_params(**CASES[case]), x=X) + np.zeros(len(X))
    ours, wanted = fit_both(theirs, y + 0.005 * np.abs(y).max() * np.random.default_rng(0).standard_normal(len(X)))
    for key, parameter in wanted.params.items():
        assert ours[key].value == pytest.approx(parameter.value, rel=1e-3, abs=0.05 * (parameter.stderr or 0)), key
        assert (key in ours.params and ours.params[key].vary) == parameter.vary, key


def test_a_parameter_fixed_by_a_hint_is_not_overwritten_by_the_guess():
    theirs = models.GaussianModel()
    y = theirs.eval(theirs.make_params(**PEAK), x=X)
    theirs.set_param_hint("center", value=4.2, vary=False)
    ours, wanted = fit_both(theirs, y)
    assert (ours["center"].value, ours["sigma"].value) == (4.2, pytest.approx(wanted.params["sigma"].value, rel=1e-3))


def test_nan_policy():
    def root(x, a=1.0):
        return a * np.sqrt(x - 1)

    sweeps = [finfit.Sweep({"v_g": X, "g": 2 * np.sqrt(np.abs(X - 1))}, "v_g")]
    omit, strict = (finfit.from_lmfit(lmfit.Model(root, nan_policy=p), "g", inputs=["v_g"]) for p in ("omit", "raise"))
    assert finfit.fit(omit, sweeps)[0]["a"].value == pytest.approx(2)
    assert finfit.fit(strict, sweeps)[0].status == "rejected"


def parameters(**given):
    made = finfit.Registry().method("square_law").model.make_parameters()
    for name, options in given.items():
        made[name].set(**options) if name in made else made.add(name, **options)
    return made


def test_value_bounds_and_vary_are_honoured():
    (free,) = finfit.fit("square_law", ONE)
    (same,) = finfit.fit("square_law", ONE, parameters())
    assert [same[n].value for n in ("v_th", "k_n")] == pytest.approx([free["v_th"].value, free["k_n"].value], rel=1e-4)
    (held,) = finfit.fit("square_law", ONE, parameters(lambda_={"value": 0.2, "vary": False}, v_th={"min": 0.3}))
    assert (held["lambda_"].value, held["v_th"].value) == (0.2, pytest.approx(0.3))
    assert (held.params["lambda_"].vary, held.params["v_th"].min) == (False, 0.3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_constraint_with_a_helper_agrees_with_lmfit(sign):
    def law(v_g, v_d, v_th, k_n, lambda_):
        overdrive = np.maximum(sign * (v_g - v_th), 0)
        along = np.minimum(sign * v_d, overdrive)
        return sign * k_n * (overdrive - along / 2) * along * (1 + lambda_ * sign * v_d)

    v_g, v_d = (sign * axis.ravel() for axis in np.meshgrid([0.7, 0.9, 1.2], np.linspace(0, 1.2, 25), indexing="ij"))
    i_d = law(v_g, v_d, sign * 0.4, 2e-4, 0.1) + 1e-7 * np.random.default_rng(0).standard_normal(len(v_g))
    given = parameters(gap={"value": 0.0}, v_th={"expr": f"{sign} * (0.3 + gap)"}, lambda_={"expr": "abs(v_th) / 4"})
    (ours,) = finfit.fit(
        "square_law", sweeps_from({"v_g": v_g, "v_d": v_d, "i_d": i_d}, polarity="np"[sign < 0]), given
    )
    theirs = lmfit.Model(law, ["v_g", "v_d"]).fit(i_d, given, v_g=v_g, v_d=v_d, weights=1e6).params
    for name in ("gap", "v_th", "k_n", "lambda_"):
        assert ours.params[name].value == pytest.approx(theirs[name].value, rel=1e-4), name
        assert ours.params[name].stderr == pytest.approx(theirs[name].stderr, rel=0.4), name
    assert "== 'abs(v_th) / 4'" in lmfit.fit_report(ours.params)


def test_params_make_a_report_and_start_another_fit():
    (first,) = finfit.fit("ekv", ONE)
    assert "C(" in lmfit.fit_report(first.params)
    (again,) = finfit.fit("ekv", ONE, first.params)
    assert again["v_th"].value == pytest.approx(first["v_th"].value, abs=0.05 * first["v_th"].uncertainty)


def test_constraints_on_the_command_line(cli):
    values = cli("fit", "square_law", ONE, "--set", "lambda_.expr=v_th/2", "--json").json["results"][0]["values"]
    assert values["lambda_"]["value"] == pytest.approx(values["v_th"]["value"] / 2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"k_n.expr": "__import__('os')"}, "not allowed"),
        ({"k_n.expr": "v_th.real"}, "not allowed"),
        ({"k_n.expr": "2 *"}, "not an arithmetic"),
        ({"k_n.expr": "gain"}, "'gain', which is no parameter"),
        ({"k_n.expr": "v_th", "v_th.expr": "k_n"}, "circle"),
        ({"early_voltage": lmfit.Parameter("early_voltage", 3)}, "early_voltage follows from"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(settings, cause):
    with pytest.raises(finfit.UsageError, match=cause):
        finfit.fit("square_law", ONE, settings)


def test_a_shared_fit_honours_a_constraint():
    declared = [finfit.Parameter("a", default=1), finfit.Parameter("b", default=1), finfit.Parameter("c", default=1)]
    a, b, c = finfit.Settings(declared, {"b.expr": "2 * a"}).constrain(declared)
    y = 3 * X + 6 * X**2 + np.arange(4)[:, None] + 0.01 * np.random.default_rng(0).standard_normal((4, len(X)))
    found = finfit.shared_least_squares(lambda v: v["a"] * X + v["b"] * X**2 + v["c"], y, [a, b], [c]).estimates(2)
    assert [found[name].value for name in "abc"] == pytest.approx([3, 6, 2], abs=0.01)
    assert found["b"].stderr == pytest.approx(2 * found["a"].stderr)


def test_a_parameter_of_each_set_can_be_tied_to_a_shared_one():
    results = finfit.fit(
        "leaky_cv", finfit.Registry().samples()["leaky_cv"].path, {"alpha.expr": "0.3 + r_s / 1e4"}, plots=False
    )
    assert [r["alpha"].value for r in results[:3]] == pytest.approx([0.3 + results[0]["r_s"].value / 1e4] * 3)
