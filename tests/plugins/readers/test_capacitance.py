import numpy as np
import pytest

from tests.data.layouts import FORMS, read

BIAS, FREQUENCY = (grid.ravel() for grid in np.meshgrid(np.linspace(-2, 2, 9), [1e4, 1e5, 1e6]))
OMEGA = 2 * np.pi * FREQUENCY
C, G = (3 - BIAS) * 1e-10, (4 + BIAS) * 1e-5
Y = G + 1j * OMEGA * C
Z = 1 / Y
C_S = -1 / (OMEGA * Z.imag)
PAIRS = {
    "Cp,G": (C, G),
    "Cp (pF),Gp (uS)": (C * 1e12, G * 1e6),
    "Cp,D": (C, G / (OMEGA * C)),
    "Cp,Q": (C, OMEGA * C / G),
    "Cp,Rp (kΩ)": (C, 1e-3 / G),
    "Cs,Rs": (C_S, Z.real),
    "Cs,D": (C_S, -Z.real / Z.imag),
    "Cs,Q": (C_S, -Z.imag / Z.real),
    "C,G/ω (pF)": (C, 1e12 * G / OMEGA),
    "C,G/w": (C, G / OMEGA),
    "|Z| (Ohm),θ (deg)": (abs(Z), np.angle(Z, deg=True)),
    "Z,Theta (rad)": (abs(Z), np.angle(Z)),
    "Y,Phase": (abs(Y), np.angle(Y, deg=True)),
    "R,X": (Z.real, Z.imag),
    "G,B": (G, Y.imag),
}


def table(head, *columns, rows=slice(None)):
    return head + "\n" + "".join(",".join(f"{v:.9g}" for v in row) + "\n" for row in np.transpose(columns)[rows])


def assert_capacitor(sweeps):
    assert [(s.swept, s.conditions["frequency"]) for s in sweeps] == [("v_g", 1e4), ("v_g", 1e5), ("v_g", 1e6)]
    assert all(set(sweep.data) == {"v_g", "c", "g"} for sweep in sweeps)
    np.testing.assert_allclose([np.concatenate([s[name] for s in sweeps]) for name in "cg"], [C, G], rtol=1e-6)


@pytest.mark.parametrize("pair", PAIRS)
def test_pair_becomes_parallel(pair):
    assert_capacitor(read(table(f"V,Freq,{pair}", BIAS, FREQUENCY, *PAIRS[pair])))


@pytest.mark.parametrize("suffix", ["AB", "GB", "GS", "V", "Gate_Bulk"])
def test_cvu_suffix(suffix):
    head = ",".join(f"{name}_{suffix}" for name in ("Cs", "Rs", "DCV", "F"))
    assert_capacitor(read(table(head, *PAIRS["Cs,Rs"], BIAS, FREQUENCY)))


def test_forms_agree():
    first, *others = (read(path.read_bytes()) for path in sorted(FORMS.glob("cv_*")))
    assert len(others) == 4
    for sweeps in others:
        np.testing.assert_allclose([[s["c"], s["g"]] for s in sweeps], [[s["c"], s["g"]] for s in first], rtol=1e-6)


def test_frequency_as_the_inner_loop():
    assert_capacitor(read(table("Vg,f,C,G", BIAS, FREQUENCY, C, G, rows=np.argsort(BIAS, kind="stable"))))


def test_frequency_in_headings():
    head = "Vg," + ",".join(f"C {label},G {label}" for label in ("10kHz", "(100 kHz)", "@ f=1MHz"))
    assert_capacitor(read(table(head, BIAS[:9], *[C[:9], G[:9]] * 3)))


def test_frequency_from_a_header_a_name_or_the_user():
    files = [table("Vg,Cs,Rs", BIAS, *PAIRS["Cs,Rs"], rows=np.equal(FREQUENCY, f)) for f in (1e4, 1e5, 1e6)]
    sweeps = read({"cap.csv": "Frequency: 10 kHz\n" + files[0], "cap_100kHz.csv": files[1], "cap1MHz.csv": files[2]})
    assert_capacitor(sweeps)
    assert {sweep.device.name for sweep in sweeps} == {"cap"}
    np.testing.assert_allclose(read(files[2], facts={"frequency": "1MHz"})[0]["c"], C[:9], rtol=1e-6)
    assert "--device frequency=" in read(files[2])[0].warnings[0]


@pytest.mark.parametrize(
    ("pair", "factors"),
    [("C (uF/cm^2),G (S/cm²)", (1e9, 1e3)), ("C (fF/um2),G (S)", (1e10, 1)), ("Cs (F/m^2),Rs (ohm cm2)", (1e7, 1e-3))],
)
def test_values_per_area(pair, factors):
    columns = np.multiply(PAIRS["Cs,Rs" if "Rs" in pair else "Cp,G"], np.c_[list(factors)])
    assert_capacitor(read(table(f"Vg,f,{pair}", BIAS, FREQUENCY, *columns), facts={"area": "1e-3 cm^2"}))


def test_values_per_area_with_no_area_stand_for_a_square_centimetre():
    sweep = read(table("Vg,f,C (uF/cm^2)", BIAS, FREQUENCY, C * 1e6))[0]
    assert (sweep.device.area, "1 cm²" in sweep.notes[0]) == (1e-4, True)
    np.testing.assert_allclose(sweep["c"], C[:9])
