import pytest

import finfit
from finfit.reading.names import read_names


@pytest.mark.parametrize(
    ("path", "device", "expected"),
    [
        ("W120L240_idvd.csv", "W120L240", {"width": 1.2e-7, "length": 2.4e-7}),
        ("L20_W12_H24.csv", "L20_W12_H24", {"length": 2e-8, "width": 1.2e-8, "height": 2.4e-8}),
        (
            "pfet_w0p42u_l8u_m2(3_IDVG).mdm",
            "pfet_w0p42u_l8u_m2(3)",
            {"polarity": "p", "width": 4.2e-7, "length": 8e-6, "multiplier": 2},
        ),
        ("W10u0_L0u13~dc_idvd~233K.mdm", "W10u0_L0u13", {"width": 1e-5, "length": 1.3e-7, "temperature": 233}),
        ("Lg=30nm_4fins.txt", "Lg=30nm_4fins", {"length": 3e-8, "fins": 4}),
        ("W3_L2.csv", "W3_L2", {}),
        ("W20240503L999999999.csv", "W20240503L999999999", {"width": 0.020240503}),
        ("a_Vg0V3Vb0V0_T300K.csv", "a", {"v_g": 0.3, "v_b": 0, "temperature": 300}),
        ("a_IdVg_Vd=-50mV_-40C.csv", "a", {"v_d": -0.05, "temperature": 233.15}),
        ("a_Vdsm0p05.csv", "a", {"v_d": -0.05}),
        ("a_IdVd_Vg1V.csv", "a", {"v_g": 1}),
        ("a_Vg1_t=30.csv", "a", {"v_g": 1, "stress_time": 30}),
        ("a_Id_Vg_1.csv", "a_1", {}),
        ("a_Vst-2.8V_125C_t=1e3s.csv", "a", {"v_stress": -2.8, "temperature": 398.15, "stress_time": 1000}),
        ("10min/a.csv", "a", {"stress_time": 600}),
        ("a/0.5s.csv", "a", {"stress_time": 0.5}),
        ("a/fresh.csv", "a", {"stress_time": 0}),
        ("a_relax_100s.csv", "a", {"recovery_time": 100}),
        ("a_300krad.csv", "a", {"dose": 3e5}),
        ("a_1Mrad(Si).csv", "a", {"dose": 1e6}),
        ("m100kHz.dat", "m", {"frequency": 1e5}),
        ("a_CV_2.5MHZ.dat", "a", {"frequency": 2.5e6}),
        ("chip50 S542_4 3C.xls", "chip50 S542_4 3C", {}),
    ],
)
def test_name(path, device, expected):
    names = read_names(finfit.Source(path, b""))
    assert (names.device, {**names.facts, **names.conditions}) == (device, pytest.approx(expected))


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("a_Vd_0_05.csv", {"v_d": 0.05}),
        ("a_Vd1_2V.csv", {"v_d": 1.2}),
        ("a_Vds05V.csv", {"v_d": 0.5}),
        ("a_100mVds.csv", {"v_d": 0.1}),
        ("a_Vsd=0.1V.csv", {"v_d": 0.1}),
        ("a/0.5V.csv", {"v_d": 0.5}),
        ("nmos_1.8V.csv", {}),
        ("a_Vd0.1to1.csv", {}),
        ("a_Vd0-1.2V.csv", {}),
        ("a_vs2.csv", {}),
        ("a_delay_1s.csv", {}),
        ("a_plasma_30s.csv", {}),
        ("a_Rd_1K.csv", {}),
        ("a_100mK.csv", {"temperature": 0.1}),
    ],
)
def test_name_beside_a_gate_sweep_to_1_5_volts(path, expected):
    assert read_names(finfit.Source(path, b""), reach=(("v_d", 1.5),)).conditions == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "doubt"), [("a_100K", "kHz"), ("a_250C", "anneal"), ("a_100K_1MHz", ""), ("a_77K", "")]
)
def test_temperature_that_may_be_something_else(name, doubt, tmp_path):
    (tmp_path / f"{name}.csv").write_text("Vg,C\n-1,3e-12\n0,2e-12\n1,1e-12\n")
    assert [doubt in text for text in finfit.read(tmp_path).sweeps[0].warnings] == [True] * bool(doubt)
