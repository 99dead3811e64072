"""Generates mos_capacitor/: 10 nm of oxide on p silicon, with a continuum of interface traps, behind 40 Ω.

The silicon is classical, and its inversion charge does not follow the signal.
"""

from pathlib import Path

import numpy as np

NAME = "mos_capacitor"
CHARGE, V_T, EPS_SI, EPS_OX = 1.602177e-19, 0.025852, 11.7 * 8.854188e-12, 3.9 * 8.854188e-12
AREA, EOT, DOPING, OXIDE_CHARGE, D_IT, R_S, WORK_FUNCTION = 1e-8, 10e-9, 1e17, 2e11, 5e10, 40.0, 4.1


def admittance(v_g: np.ndarray, frequency: float) -> np.ndarray:
    c_ox, c_it, phi_f = EPS_OX / EOT, CHARGE * D_IT * 1e4, V_T * np.log(DOPING / 1e10)
    v_fb = WORK_FUNCTION - 4.61 - phi_f - CHARGE * OXIDE_CHARGE * 1e4 / c_ox
    c_debye = np.sqrt(EPS_SI * CHARGE * DOPING * 1e6 / V_T)
    u = np.linspace(-12, 42, 6000)
    holes = np.expm1(-u) + u
    charge = np.sign(u) * c_debye * V_T * np.sqrt(2 * (holes + np.exp(u - 2 * phi_f / V_T) - np.exp(-2 * phi_f / V_T)))
    u = np.interp(v_g, v_fb + V_T * u * (1 + c_it / c_ox) + charge / c_ox, u)
    c_s = c_debye * np.abs(np.expm1(-u)) / np.sqrt(2 * (np.expm1(-u) + u))
    omega = 2 * np.pi * frequency
    lag = omega * np.exp(u) / (1e-16 * 1e7 * DOPING)
    traps = c_it * (np.arctan(lag) - 0.5j * np.log1p(lag**2)) / lag
    return 1 / (R_S + (1 / c_ox + 1 / (c_s + traps)) / (1j * omega * AREA))


def generate(root: Path) -> None:
    rng = np.random.default_rng(1982)
    (root / NAME).mkdir(exist_ok=True)
    v_g = np.linspace(-4, 2, 151)
    lines = [
        "# generated: by sample_data/generators/mos_capacitor.py; not a measurement",
        "# area: 10000 um^2",
        f"# work_function: {WORK_FUNCTION} eV",
        "Vg (V),Frequency (Hz),Cp (F),Gp (S)",
    ]
    for f in (1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6):
        y = admittance(v_g, f) * (1 + 2e-4 * (rng.standard_normal(len(v_g)) + 1j * rng.standard_normal(len(v_g))))
        lines += [
            f"{v:.2f},{f:.0f},{one.imag / (2 * np.pi * f):.4e},{one.real:.3e}" for v, one in zip(v_g, y, strict=True)
        ]
    (root / NAME / "p_substrate.csv").write_text("\n".join([*lines, ""]))
    names = "device,eot (m),doping (cm^-3),oxide_charge (cm^-2),d_it (cm^-2 eV^-1),r_s (ohm)"
    (root / "truth" / f"{NAME}.csv").write_text(
        f"{names}\np_substrate,{EOT:g},{DOPING:g},{OXIDE_CHARGE:g},{D_IT:g},{R_S:g}\n"
    )


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
