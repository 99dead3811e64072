"""Files as labs and simulators save them. All are generated, from curves whose parameters are known."""

import re

import numpy as np
import pytest

import finfit
from tests.support import ROOT, SHARED, needs_shared

CASES = ROOT / "tests" / "data" / "cases"


def read(path, **options):
    data = finfit.read(CASES / path, **options)
    assert not data.errors, data.errors
    return data


def values(method, data, name):
    return [result.values[name].value for result in finfit.fit(method, data)]


def answered(path):
    """The file as it reads with the answer that its one question suggests."""
    (problem,) = finfit.read(CASES / path).errors
    return read(path, columns=dict(re.findall(r"--column (\S+)=(\S+)", problem.message)))


@pytest.mark.parametrize(
    "path",
    [
        "07_easyexpert_app/idvg.csv",
        *(f"09_headings/{name}" for name in ("ndrain.plt", "svisual_Vd=0.05V.csv", "src_suffix.csv")),
        *(f"09_headings/{name}" for name in ("ngspice_wrdata.txt", "idlin_formula.csv", "fifth_terminal.mdm")),
        "10_side_facts/dev_transfer_0.txt",
        "12_binary/idvg.mat",
        "12_binary/ngspice_ascii.raw",
        "04_name_conditions/anneal_120C-10min_idvg.csv",
        *(f"reports/lvm_{name}.lvm" for name in ("comma", "empty_channel", "notes")),
        *(f"layouts/{name}" for name in ("qcodes.dat", "pymeasure.csv", "sweepme.txt")),
    ],
)
def test_one_transfer_curve(path):
    (sweep,) = read(f"iv/{path}")
    assert (sweep.swept, len(sweep), sweep.conditions.get("v_d", 0.05), sweep.warnings) == ("v_g", 71, 0.05, ())
    assert (sweep.x[-1], sweep["i_d"][-1]) == pytest.approx((1.2, 6.988e-6), rel=1e-3)
    assert sweep.conditions.get("temperature", 300) < 301 and "stress_time" not in sweep


@pytest.mark.parametrize(
    ("path", "gates"),
    [
        ("07_easyexpert_app/idvd.csv", [0.6, 0.8, 1.0, 1.2]),
        ("09_headings/vtgs.csv", [0.6, 0.8, 1.0, 1.2]),
        ("08_titled_blocks/id_then_ig.txt", [0.8, 1.0, 1.2]),
        ("reports/ltspice_steps.txt", [0.8, 1.0, 1.2]),
        ("layouts/cadence.csv", [0.8, 1.0, 1.2]),
        ("11_read_back/supply_folds_back.csv", [2, 3, 4, 5]),
    ],
)
def test_one_output_family(path, gates):
    data = read(f"iv/{path}")
    assert [(sweep.swept, sweep.conditions["v_g"]) for sweep in data] == [("v_d", gate) for gate in gates]
    assert values("square_law", data, "v_th") == [pytest.approx(1.0 if gates[0] == 2 else 0.45, abs=0.02)]


@pytest.mark.parametrize(("path", "start", "v_th"), [("loop_from_zero.csv", -5, 1.52), ("ramp_des.plt", -1, 1.01)])
def test_lead_in_is_not_the_sweep(path, start, v_th):
    data = read(f"iv/01_lead_in/{path}")
    assert [(sweep.x[0], "direction" in sweep) for sweep in data] == [(start, False)]
    assert values("transfer", data, "v_th_gm") == [pytest.approx(v_th, abs=0.02)]


def test_run_numbers_join_into_devices_with_dibl():
    data = read("iv/02_run_numbers")
    assert list(data.devices) == [f"nMOS_Lg{length}nm_Wfin6nm" for length in (14, 18, 24)]
    assert values("transfer", data, "dibl")[0] == pytest.approx(136, rel=0.05)


@pytest.mark.parametrize(
    ("path", "width", "length"),
    [
        ("iv/03_bare_microns/nfet_hv_w40_l4p5_idvg.csv", 40e-6, 4.5e-6),
        ("iv/03_bare_microns/tft_W200_L20_idvg.csv", 200e-6, 20e-6),
        ("iv/03_bare_microns/sizes_unread/nmos_len_2_wid_5", 5e-6, 2e-6),
        ("cv/06_varactor_w40_l40_m1.csv", 40e-6, 40e-6),
        ("iv/07_easyexpert_app/idvd.csv", 10e-6, 2e-6),
        ("iv/10_side_facts/dev_transfer_0.txt", 100e-6, 10e-6),
        ("iv/reports/header_comment.csv", 10e-6, 2e-6),
        ("formats/mdm/values_tab.mdm", 10e-6, 1e-6),
    ],
)
def test_sizes(path, width, length):
    (device,) = read(path).devices.values()
    assert (device.width, device.length) == pytest.approx((width, length))


def test_sizes_shared_out_among_folders():
    assert [d.width / d.length for d in read("iv/03_bare_microns/sizes_unread").devices.values()] == pytest.approx(
        [10, 2.5]
    )


@pytest.mark.parametrize(
    ("path", "name", "expected"),
    [
        ("iv/04_name_conditions/run_TotalDose_90Gy", "dose", {None}),
        ("iv/04_name_conditions/ofet_IdVg_Vd-30-1.csv", "v_d", {-30}),
        ("iv/10_side_facts/77K_run/LV/nmos_A", "temperature", {77}),
        ("iv/reports/header_comment.csv", "temperature", {358.15}),
        ("iv/reports/ltspice_two_steps.txt", "temperature", {233.15, 398.15}),
        *(
            (f"formats/mdm/{name}.mdm", "temperature", {300.15, 398.15})
            for name in ("user_temp", "param_temp", "user_t")
        ),
        ("formats/mdm/values_tab.mdm", "temperature", {398.15}),
        ("cv/09a_grad", "dose", {0, 1e8, 1e9, 3e9}),
        ("cv/09b_status_letters", "dose", {0, 1e6, 1e7}),
        ("cv/07c_settings_in_heading.txt", "frequency", {1e4}),
    ],
)
def test_conditions(path, name, expected):
    data = read(path)
    assert {sweep.conditions.get(name) for sweep in data} == expected
    assert not any(sweep.warnings for sweep in data)


def test_status_letters_shift_no_heading():
    fresh = [s for s in read("cv/09b_status_letters") if s.swept == "v_g" and s.conditions["dose"] == 0]
    assert {s.conditions["v_d"]: s["i_d"][-1] for s in fresh} == pytest.approx({0.05: 6.19e-6, 1.2: 33.8e-6}, rel=2e-3)


def test_two_devices_in_one_file():
    data = read("iv/08_titled_blocks/two_devices.txt")
    found = [(sweep.device.name, sweep.device.polarity, sweep.swept, "i_g" in sweep) for sweep in data]
    assert found == [
        (*device, swept, True) for device in (("pA", "p"), ("nB", "n")) for swept in ("v_g", "v_g", "v_d", "v_d")
    ]


def test_files_without_headings_in_two_layouts():
    data = read("iv/10_side_facts/mixed")
    assert [(s.device.name, s.swept, *s.conditions.values()) for s in data] == [
        ("q", "v_d", 0.8),
        ("q", "v_d", 1.2),
        ("q", "v_g", 0.05),
    ]


def test_sagging_gate_and_struck_out_row():
    (sweep,) = read("iv/11_read_back/gate_droops.csv")
    assert (len(sweep), sweep.conditions["v_g"], (~sweep.kept).sum()) == (161, 6, 17)
    assert [(s.conditions["v_g"], len(s)) for s in answered("iv/11_read_back/commented_row.dat")] == [
        (0.8, 25),
        (1, 24),
        (1.2, 25),
    ]


@pytest.mark.parametrize(
    "name",
    ["07a_easyexpert_4284.csv", "07b_vdc_cdut.csv", "07c_settings_in_heading.txt", "07e_pF_heading_F_values.csv"],
)
def test_one_capacitor_in_many_layouts(name):
    (sweep,) = (answered if name.startswith("07e") else read)(f"cv/{name}")
    assert (sweep.swept, len(sweep), sweep["c"][0] * 1e12) == ("v_g", 101, pytest.approx(17.0335, rel=1e-5))


def test_loss_and_normalised_capacitance():
    (sweep,) = read("cv/07a_easyexpert_4284.csv")
    assert sweep["g"][0] / (2 * np.pi * 1e5 * sweep["c"][0]) ** 2 == pytest.approx(200, rel=0.01)
    assert read("cv/07d_normalised.csv").sweeps[0]["c_norm"][0] == 0.986552


@pytest.mark.parametrize("path", ["plt/ac.plt", "plt/ac_four_nodes.plt", "mdm/complex_y.mdm", "pint/rad_per_s.csv"])
def test_admittance_forms(path):
    (sweep,) = read(f"formats/{path}")
    assert (sweep.swept, sweep.conditions["frequency"], sweep["c"].max() * 1e12) == (
        "v_g",
        pytest.approx(1e6),
        pytest.approx(10, rel=1e-3),
    )


@pytest.mark.parametrize("name", ["plt/ngate.plt", "plt/upper_contact.plt", "mdm/transfer_minus_node.mdm"])
def test_same_curve_as_the_plain_file(name):
    plain = read("formats/plt/plain.plt" if name.startswith("plt") else "formats/mdm/transfer_plain.mdm")
    for sweep, expected in zip(read(f"formats/{name}"), plain, strict=True):
        assert sweep.conditions["v_d"] == expected.conditions["v_d"]
        np.testing.assert_allclose(sweep.x, expected.x, atol=1e-9)
        np.testing.assert_allclose(sweep["i_d"], expected["i_d"], rtol=0.01, atol=1e-10)


@pytest.mark.parametrize(
    ("path", "k_n"),
    [
        *((path, [250]) for path in ("mdm/minus_node.mdm", "mdm/log.mdm", "ee/power_compliance.csv")),
        *((path, [250]) for path in ("ee/var1_not_listed.csv", "xlsx/hidden_sheet.xlsx")),
        *((path, [250, 125]) for path in ("mdm/user_length.mdm", "mdm/user_main_l.mdm")),
    ],
)
def test_square_law_comes_back(path, k_n):
    results = finfit.fit("square_law", read(f"formats/{path}"))
    assert [result.values["k_n"].value * 1e6 for result in results] == pytest.approx(k_n, rel=0.01)
    for result in results:
        assert (result.values["v_th"].value, result.values["lambda_"].value) == pytest.approx((0.42, 0.08), abs=0.004)


@pytest.mark.parametrize("path", ["mdm/sync_column.mdm", "ee/var1_prime.csv", "k4200/two_sweeps.xlsx"])
def test_drain_that_follows_the_gate(path):
    (sweep,) = read(f"formats/{path}")
    np.testing.assert_allclose(sweep["v_d"], sweep["v_g"], atol=1e-9)


def test_fin_facts_and_missing_blocks():
    (device,) = read("formats/mdm/values_nfin.mdm").devices.values()
    assert (device.fins, device.multiplier, device.width, device.height, device.length) == (4, 2, 8e-9, 4e-8, 2e-8)
    assert "4 of its 8 curves" in read("formats/mdm/user_cut.mdm").sweeps[0].warnings[0]
    assert len(read("formats/mdm/transfer_user_length.mdm").devices) == 2


@needs_shared
def test_field_folders():
    field = SHARED / "field"
    ihp = finfit.read(field / "ihp_setups")
    assert (len(ihp.devices), ihp.errors, "2 pictures" in ihp.notices[0].message) == (2, (), True)
    assert {(d.width, d.length, d.multiplier) for d in finfit.read(field / "sky130_20v").devices.values()} == {
        (30e-6, 5.5e-6, 2)
    }
    assert {d.width for d in finfit.read(field / "sky130_varactors").devices.values()} == {5e-6, 40e-6}
    assert [d.gate_area * 1e12 for d in finfit.read(field / "sky130_gate_cv").devices.values()] == pytest.approx(
        [3005] * 2, abs=1
    )
    assert len(finfit.read(field / "gan_hemt" / "lpcvd.csv")) == 1
    assert {(round(s.x[0]), round(s.x[-1]), "dose" in s) for s in finfit.read(field / "xray_tft")} == {(-10, 10, False)}
    assert "c_qs" in finfit.read(SHARED / "measured" / "hilo").sweeps[0]
