import math

import numpy as np
import pytest

import finfit
from finfit.testing import check_plugin
from finfit_plugins.compact.sources import MODELS_VARIABLE
from tests.support import needs_compiler, sweeps_from

pytestmark = needs_compiler
SOURCE = """
`include "disciplines.vams"
module smooth_fet(d, g, s);
    inout d, g, s;
    electrical d, g, s, inner;
    (* units="V", desc="Threshold" *) parameter real vto = 0.4 from [-2:2];
    (* units="A/V^2" *) parameter real kp = 2e-4 from (0:1];
    (* units="Ohm" *) parameter real rs = 300 from [1:1e5];
    (* type="instance", units="m" *) parameter real l = 1e-6 from (0:inf);
    (* type="instance", units="m" *) parameter real w = 1e-6 from (0:inf);
    parameter integer doubled = 0 from [0:1];
    real source, drain;
    analog begin
        source = 0.07 * ln(1 + exp((V(g, inner) - vto) / 0.07));
        drain = 0.07 * ln(1 + exp((V(g, d) - vto) / 0.07));
        I(d, inner) <+ (1 + doubled) * kp / 2 * w / l * (source * source - drain * drain);
        I(inner, s) <+ V(inner, s) / rs;
    end
endmodule
"""


def current(v_g, v_d, vto, kp, rs):
    """The same equation, solved by bisection."""
    low, high = np.zeros_like(v_g), v_d / rs
    for _ in range(80):
        i_d = (low + high) / 2
        source, drain = (0.07 * np.logaddexp(0, (v_g - v - vto) / 0.07) for v in (i_d * rs, v_d))
        above = kp / 2 * (source**2 - drain**2) > i_d
        low, high = np.where(above, i_d, low), np.where(above, high, i_d)
    return i_d


@pytest.fixture(scope="module")
def registry(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    (folder / "ekv.va").write_text(SOURCE)
    (folder / "broken.va").write_text(SOURCE.replace("source = ", "sauce = "))
    (folder / "junk.osdi").write_text("no library")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(MODELS_VARIABLE, str(folder))
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        return finfit.Registry()


def test_it_declares_its_own_parameters_units_and_bounds(registry):
    model = registry.model_entry("va_ekv").item
    declared = {p.name: (p.unit, p.default, p.min, p.max, p.vary) for p in model.parameters}
    assert declared["vto"] == ("V", 0.4, -2, 2, True)
    assert declared["rs"] == ("Ohm", 300, 1, 1e5, True)
    assert declared["length"] == ("m", 1e-6, 0, math.inf, False)
    assert 0 < declared["kp"][2] < 1e-30
    check_plugin(model, registry)


def test_a_file_that_fails_is_named_and_harms_no_other(registry):
    broken, junk = (problem.message for problem in registry.failures)
    assert "broken.va does not compile" in broken and "sauce" in broken
    assert "junk.osdi is no compiled OSDI model" in junk
    assert registry.model_entry("ekv").item.title != registry.model_entry("va_ekv").item.title


@pytest.mark.parametrize("sign", [1, -1])
def test_it_is_fitted_with_the_devices_size(registry, sign):
    v_g, v_d = np.tile(np.linspace(0, 1.5, 31), 2), np.repeat([0.05, 1.2], 31)
    i_d = current(v_g, v_d, 0.62, 5 * 3e-4, 900) + np.random.default_rng(0).normal(0, 2e-8, 62)
    columns = {"v_g": sign * v_g, "v_d": sign * v_d, "i_d": sign * i_d}
    sweeps = sweeps_from(columns, polarity="np"[sign < 0], width=5e-6, length=1e-6)
    (result,) = finfit.fit("va_ekv", sweeps, registry=registry)
    assert [result[name].value for name in ("vto", "kp", "rs")] == pytest.approx([0.62, 3e-4, 900], rel=0.01)


def test_it_predicts(registry):
    (result,) = finfit.predict("va_ekv", {"rs": 2000, "doubled": 1}, registry=registry)
    v_g, v_d, i_d = finfit.join_columns(result.curves, "v_g", "v_d", "i_d")
    assert i_d == pytest.approx(current(v_g, v_d, 0.4, 4e-4, 2000), rel=1e-6)


def test_without_the_variable_there_is_none(monkeypatch):
    monkeypatch.delenv(MODELS_VARIABLE, raising=False)
    assert not [entry for entry in finfit.Registry().entries("model") if entry.item.name.startswith("va_")]
