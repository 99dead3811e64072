import lmfit
import numpy as np
import pytest

from finfit import Parameter, Rejected, least_squares
from finfit.fitting.criteria import summarize

X = np.linspace(0, 1, 60)
NOISE = np.random.default_rng(0).standard_normal(len(X))


def line(values):
    return values["a"] + values["b"] * X


@pytest.mark.parametrize("bounds", [{"min": 0}, {"min": 0, "max": 1e-14}, {}, {"min": 0, "log": True}])
def test_femtofarads_fit_like_anything_else(bounds):
    fit = least_squares(
        lambda v: v["c"] * (1 + X), 3e-15 * (1 + X + 0.01 * NOISE), [Parameter("c", default=1e-15, **bounds)]
    )
    assert fit.values["c"] == pytest.approx(3e-15, rel=3e-3, abs=0)
    assert fit.stderr["c"] == pytest.approx(3e-17 / np.linalg.norm(1 + X), rel=0.25, abs=0)
    assert fit.warnings == []


@pytest.mark.parametrize("size", [1e-15, 1.0, 1e12])
@pytest.mark.parametrize("effect", [1e-12, 1.0, 1e12])
def test_a_start_of_zero_says_nothing_about_size(size, effect):
    parameters = [Parameter("a", default=size), Parameter("b", default=0.0)]
    fit = least_squares(lambda v: v["a"] + effect * v["b"] * X, size * (1 + 2 * X), parameters)
    assert fit.values["b"] == pytest.approx(2 * size / effect, rel=1e-6, abs=0)


def test_errors_and_correlation_agree_with_numpy_on_few_points():
    x, y = X[::6], 1 + 2 * X[::6] + 0.1 * NOISE[::6]
    fit = least_squares(lambda v: v["a"] + v["b"] * x, y, [Parameter("a", default=0.5), Parameter("b", default=1)])
    (b, a), covariance = np.polyfit(x, y, 1, cov=True)
    assert [fit.values["a"], fit.values["b"]] == pytest.approx([a, b])
    assert [fit.stderr["b"], fit.stderr["a"]] == pytest.approx(np.sqrt(np.diag(covariance)))
    assert fit.correlations["a"]["b"] == pytest.approx(covariance[0, 1] / np.sqrt(np.diag(covariance).prod()))
    assert fit.propagate(lambda v: v["a"] + v["b"]).stderr == pytest.approx(np.sqrt(covariance.sum()))


def test_a_parameter_with_no_effect_is_named_and_the_others_keep_their_errors():
    fit = least_squares(line, 1 + 2 * X + 0.01 * NOISE, [Parameter(name, default=1) for name in ("a", "idle", "b")])
    assert [name for name, error in fit.stderr.items() if error is None] == ["idle"]
    assert "(idle) has no effect" in fit.warnings[0]


def test_two_parameters_that_only_act_together_get_no_error_but_their_product_does():
    parameters = [Parameter(name, default=1) for name in "abc"]
    fit = least_squares(lambda v: v["a"] + v["b"] * v["c"] * X, 1 + 2 * X + 0.01 * NOISE, parameters)
    assert (fit.stderr["b"], fit.stderr["c"], bool(fit.stderr["a"])) == (None, None, True)
    assert "cannot separate B (b) and C (c)" in fit.warnings[0]
    assert fit.propagate(lambda v: v["b"] * v["c"]).stderr == pytest.approx(0.0044, rel=0.3)
    assert fit.propagate(lambda v: v["b"] / v["c"]).stderr is None


def test_a_parameter_at_a_bound_is_named():
    fit = least_squares(line, 1 + 2 * X + 0.3 * NOISE, [Parameter("a", default=1), Parameter("b", default=1, max=1.5)])
    assert (fit.values["b"], fit.stderr["b"]) == (pytest.approx(1.5), None)
    assert "(b) is at a bound" in fit.warnings[0]


def test_a_systematic_residual_is_flagged_and_widens_the_uncertainty():
    fit = least_squares(line, X**2 + 1e-3 * NOISE, [Parameter("a", default=1), Parameter("b", default=1)])
    assert fit.systematic
    assert [(flag.code, flag.level) for flag in fit.flags] == [("misfit", "warning")]
    # Over the first or last three quarters of a parabola, the slope is 0.75 or 1.25.
    assert fit.estimates()["b"].budget["model"] == pytest.approx(0.25 * 2**0.5, rel=0.1)


def test_weights_move_the_fit_as_they_move_numpy_s():
    y, weights = 1 + X**2, 1 / (0.01 + X)
    fit = least_squares(line, y, [Parameter("a", default=1), Parameter("b", default=1)], weights=weights)
    assert [fit.values["b"], fit.values["a"]] == pytest.approx(np.polyfit(X, y, 1, w=weights))


def test_too_few_points_and_a_model_that_is_not_finite_are_rejected():
    with pytest.raises(Rejected, match="cannot determine"):
        least_squares(lambda v: np.ones(1), [1.0], [Parameter("a", default=1), Parameter("b", default=1)])
    with pytest.raises(Rejected, match="not finite"):
        least_squares(lambda v: np.log(-v["a"] * (1 + X)), X, [Parameter("a", default=1, min=0.5)])


def test_profile_intervals_agree_with_lmfit_s():
    def decay(x, a, tau):
        return a * np.exp(-x / tau)

    y = decay(X, 2, 1.5) + 0.3 * NOISE
    parameters = [Parameter("a", default=1), Parameter("tau", default=1, min=0.01)]
    ours = summarize(least_squares(lambda v: decay(X, **v), y, parameters), mirrored=False, profile=True)
    theirs = lmfit.Model(decay).fit(y, x=X, a=1, tau=1)
    limits = theirs.conf_interval(sigmas=[0.95])
    for name in ("a", "tau"):
        assert ours.intervals[name] == pytest.approx((limits[name][0][1], limits[name][-1][1]), rel=2e-3)
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic))
