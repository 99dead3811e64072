import pytest

from finfit import Value, format_number, parse_number
from finfit.results.drawing import rich_text


@pytest.mark.parametrize(
    ("value", "unit", "stderr", "text"),
    [
        (1.092e-4, "A/V^2", 1.3e-6, "(109.2 ± 1.3) µA/V²"),
        (1.2e-12, "F", None, "1.2 pF"),
        (3.65e17, "cm^-3", 2e15, "(3.650 ± 0.020)e17 cm⁻³"),
        (-0.42, "V", 0.0123, "(-420 ± 12) mV"),
        (1e-9, "", 1e-11, "(1.000 ± 0.010)e-9"),
        (0.42, "V", 1e-12, "(420.0000 ± 1e-09) mV"),
        (0.0, "V", None, "0 V"),
        (None, "V", None, "—"),
        (True, "", None, "yes"),
    ],
)
def test_numbers_show_engineering_units_and_honest_digits(value, unit, stderr, text):
    assert format_number(value, unit, stderr) == text


@pytest.mark.parametrize("unit", ["m", "m^2", "A/V^2", "cm^-3", "cm^-2 eV^-1", "cm^2/Vs", "ohm", "1/V", "mV/dec", "K"])
@pytest.mark.parametrize("value", [2.5e-10, 1.5e-4, 3e17])
def test_what_is_shown_can_be_typed_back(value, unit):
    assert parse_number(format_number(value, unit), unit) == pytest.approx(value, abs=0, rel=1e-9)


@pytest.mark.parametrize("error", [0.0, float("nan"), float("inf")])
def test_an_unknown_error_is_none(error):
    assert Value(1.0, error).stderr is None


def test_symbols_get_subscripts_and_names_do_not():
    assert rich_text("Threshold V_th") == "Threshold V<sub>th</sub>"
    assert rich_text("SG13_nmos~W10_L2 <b>") == "SG13_nmos~W10_L2 &lt;b&gt;"
