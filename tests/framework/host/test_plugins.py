import inspect
import re
import subprocess
import sys
from textwrap import dedent

import lmfit
import numpy as np
import pytest

import finfit
from finfit.host import hookspecs
from finfit.testing import check_plugin
from tests.support import ROOT, SAMPLES

LOT = SAMPLES / "finfet_lot"
OHMIC = """
import finfit

class Ohmic(finfit.Model):
    "A resistor."
    name, title, inputs, output, sweep = "ohmic", "Ohmic", ["v_d"], "i_d", {"v_d": "0:1:0.05"}
    parameters = [finfit.Parameter("r", "ohm", default=1e3, min=0, log=True)]
    def evaluate(self, v_d, r):
        return v_d / r

@finfit.hookimpl
def finfit_models():
    return [Ohmic]
"""


def plugin_dir(folder, **modules):
    for name, text in modules.items():
        (folder / f"{name}.py").write_text(dedent(text))
    return folder


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("import no_such_package", "No module named 'no_such_package'"),
        ("raise SystemExit(3)", "SystemExit"),
        ("def oops(:", "SyntaxError"),
        ("x = 1", "implements no hook"),
        ("import finfit\nfinfit.require_api(99)", "needs plugin API 99"),
        (OHMIC.replace("finfit_models()", "finfit_models(extra)"), "extra"),
        (OHMIC.replace("finfit_models", "finfit_modles"), "unknown hook"),
        (OHMIC.replace("[Ohmic]", "[1 / 0]"), "ZeroDivisionError"),
        (OHMIC.replace("[Ohmic]", "['ohmic']"), "not a finfit.Model"),
        (OHMIC.replace('"ohmic"', '"square_law"'), "'square_law' is taken by the model from finfit"),
        (OHMIC.replace('"ohmic"', '"k_n_scaling"'), "'k_n_scaling' is taken by the extractor from finfit"),
        (OHMIC.replace("v_d, r)", "v_d, rho)"), "evaluate takes 'rho'"),
        (OHMIC.replace('Parameter("r"', 'Parameter("lambda"'), "lambda_"),
    ],
)
def test_a_broken_plugin_is_named_and_the_others_load(tmp_path, text, cause):
    registry = finfit.Registry([plugin_dir(tmp_path, a_broken=text, b_good=OHMIC)])
    (failure,) = registry.failures
    assert failure.source == "a_broken.py"
    assert cause in failure.message
    assert registry.method_entry("ohmic").package == "b_good.py"
    assert registry.method_entry("square_law").package == "finfit"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_file_in_a_plugin_dir_is_fitted_with_no_packaging(tmp_path, cli, jobs):
    folder = plugin_dir(tmp_path, ohmic=OHMIC)
    ran = cli("fit", "ohmic", LOT / "W110L100_idvd.csv", "--plugin-dir", folder, "--jobs", jobs, "--json")
    assert ran.json["results"][0]["values"]["r"]["value"] == pytest.approx(8200, rel=2e-3)
    assert "ohmic.py" in cli("--plugin-dir", folder, "plugins").out
    assert cli("plugins", "check", "ohmic", "--plugin-dir", folder).code == 0


def test_a_plugin_that_raises_costs_only_that_device():
    class Touchy(finfit.Extractor):
        name = "touchy"

        def extract(self, sweeps, settings):
            yield finfit.Finding({"ratio": 1 / (sweeps[0].device.name != "W115L120")})

    results = finfit.fit(Touchy(), LOT)
    assert len(results) == 11
    assert [str(error) for error in results.errors] == [
        "W115L120_idvd.csv, W115L120_idvg.csv: touchy failed: ZeroDivisionError: division by zero"
    ]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (("return v_d / r", "return v_d / r / (r > 500)"), "not finite"),
        (("return v_d / r", "return v_d / 1e3 + 0 * r"), "r is not recovered"),
        (("        return v_d / r", "        v_d /= r\n        return v_d"), "changes v_d"),
        (('"A resistor."', "pass"), "no docstring"),
    ],
)
def test_the_checks_find_faults(tmp_path, change, fault):
    registry = finfit.Registry([plugin_dir(tmp_path, faulty=OHMIC.replace(*change))])
    with pytest.raises(AssertionError, match=fault):
        check_plugin("ohmic", registry)


def test_an_lmfit_model_becomes_a_plugin_in_one_call():
    def diode(v_d, i_sat=1e-9, n=1.5):
        """A junction."""
        return i_sat * np.expm1(v_d / (n * 0.0259))

    theirs = lmfit.Model(diode)
    theirs.set_param_hint("n", min=1, max=3)
    model = finfit.from_lmfit(theirs, output="i_d", units={"i_sat": "A"}, sweep={"v_d": "0:0.3:0.01"})
    (result,) = finfit.fit(model, finfit.predict(model, {"i_sat": "3nA", "n": 1.2})[0].curves)
    assert (result.method, result["i_sat"].unit) == ("diode", "A")
    assert (result["i_sat"].value, result["n"].value) == pytest.approx((3e-9, 1.2), rel=1e-5)
    assert model.make_parameters()["n"].max == 3
    check_plugin(model)


def test_a_built_in_lmfit_model_keeps_its_guess_and_its_derived_figures():
    model = finfit.from_lmfit(lmfit.models.GaussianModel(), inputs=["v_g"], output="g", name="peak")
    curves = finfit.predict(model, {"amplitude": 2e-6, "center": 3, "sigma": 0.1}, {"v_g": "2:4:0.02"})[0].curves
    (result,) = finfit.fit(model, curves)
    assert (result["center"].value, result["fwhm"].value) == pytest.approx((3, 0.23548), rel=1e-4)


def test_a_new_plugin_passes_its_own_tests(tmp_path, cli):
    assert cli("plugins", "new", tmp_path / "My-Model").code == 0
    assert (tmp_path / "My-Model/tests/test_my_model.py").exists()
    command = [sys.executable, "-m", "pytest", "-q", "-o", "pythonpath=src"]
    ran = subprocess.run(command, cwd=tmp_path / "My-Model", capture_output=True, text=True)
    assert "2 passed" in ran.stdout, ran.stdout
    assert [cli("plugins", "new", tmp_path / name).code for name in ("My-Model", "square_law", "3d")] == [2, 2, 2]


def test_every_hook_is_documented():
    hooks = [name for name in vars(hookspecs) if name.startswith("finfit_")]
    assert len(hooks) == 4
    for name in hooks:
        assert inspect.getdoc(getattr(hookspecs, name))
        assert name in (ROOT / "docs/plugins.md").read_text()


def test_every_public_name_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    assert [name for name in finfit.__all__ if not re.search(rf"`(finfit\.)?{name}\b", manual)] == []


def test_what_plugins_new_wrote_loads_as_a_folder(tmp_path, cli):
    cli("plugins", "new", tmp_path / "mine")
    assert cli("plugins", "check", "mine", "--plugin-dir", tmp_path / "mine").code == 0
    (tmp_path / "empty").mkdir()
    assert "holds no .py file" in cli("plugins", "--plugin-dir", tmp_path / "empty").err


@pytest.mark.parametrize(("option", "used"), [("", "mine"), ("trylast=True", "csv"), ("wrapper=True", "csv")])
def test_a_third_party_s_exporter_and_pluggy_s_options_are_honoured_or_reported(tmp_path, option, used):
    body = "return (yield)" if "wrapper" in option else "return [Mine()]"
    (tmp_path / "mine.py").write_text(
        "import finfit\n"
        "class Mine(finfit.Exporter):\n    name, extensions = 'mine', ['.csv']\n"
        "    def write(self, results, file): ...\n"
        f"@finfit.hookimpl({option})\ndef finfit_exporters():\n    {body}\n"
    )
    registry = finfit.Registry([tmp_path])
    assert registry.exporter("a.csv").name == used
    assert ["wrapper" in failure.message for failure in registry.failures] == [True] * ("wrapper" in option)
