import subprocess

import pytest

from tests.support import needs_chromium, needs_ngspice

pytestmark = needs_chromium


def test_capacitance(visitor):
    visitor.press("Leaky capacitor")
    visitor.go("Fit")
    visitor.press("Parameters")
    visitor.choose("Series inductance L_S in the fit", "free")
    visitor.close_box()
    visitor.sees("inductance.vary = True")
    visitor.press("Fit this device")
    inductance = visitor.page.locator(".values tr").filter(has_text="Series inductance").inner_text()
    assert "±" in inductance and "fixed" not in inductance
    visitor.sees("The data supports α ≠ 0")
    visitor.go("Compare")
    visitor.choose("Value", "Exponent α")
    (alpha,) = visitor.figure()["traces"]
    assert (alpha["x"][0], alpha["x"][-1]) == (-2, 2)
    assert (alpha["y"][0], alpha["y"][-1]) == pytest.approx((1.53, 0.2), abs=0.03)


@needs_ngspice
def test_aging(visitor, tmp_path):
    visitor.press("Stressed FinFETs")
    visitor.go("Fit")
    visitor.press("Fit all 2")
    visitor.sees("Interface traps")
    visitor.go("Compare")
    visitor.choose("Value", "N_ox")
    traces = {trace["name"]: trace for trace in visitor.figure()["traces"]}
    assert traces["p_fin"]["x"] == [10, 100, 1000, 3000, 10000]
    assert [traces[name]["y"][-1] for name in ("p_fin", "n_fin")] == pytest.approx([7.571e11, 3.786e11], rel=0.03)
    netlist = visitor.download("SPICE", tmp_path)
    assert subprocess.run(["ngspice", "-b", netlist], capture_output=True, cwd=tmp_path).returncode == 0


def test_explore(visitor):
    visitor.go("Explore")
    visitor.type("Fin width", "12 nm")
    visitor.press("Against a parameter")
    visitor.choose("Figure", "DIBL")
    dibl = visitor.figure()["traces"][0]["y"]
    assert dibl == sorted(dibl, reverse=True)
    visitor.press("Contour map")
    visitor.type("Mark the level", "60")
    assert visitor.page.locator(".contourlayer .contour").count() == 2
    visitor.press("Meet a target")
    widths = [width for width in visitor.figure()["traces"][0]["y"] if width == width]
    assert len(widths) > 3
    assert widths == sorted(widths)
    visitor.press("Monte Carlo")
    visitor.sees("DIBL, σ")
    visitor.press("Design studies")
    assert len(visitor.figure()["traces"]) >= 3
