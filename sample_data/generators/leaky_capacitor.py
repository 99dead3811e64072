"""Generates leaky_capacitor/: a stressed thin oxide like that of Baek et al., with 0.05 % noise on its admittance."""

from pathlib import Path

import numpy as np

NAME = "leaky_capacitor"
R_S = 300.0


def generate(root: Path) -> None:
    rng = np.random.default_rng(27)
    (root / NAME).mkdir(exist_ok=True)
    v_g = np.linspace(-2, 2, 41)
    c = 2.046e-9 * (1 - 0.85 * np.exp(-(((v_g + 0.1) / np.where(v_g < -0.1, 0.6, 0.35)) ** 2)))
    alpha = np.interp(v_g, [-2, 2], [1.53, 0.2])
    r_po = 2.5e3 * (1 + 3 * np.exp(-(v_g**2))) * 2e5**alpha
    lines = ["# generated: by sample_data/generators/leaky_capacitor.py; not a measurement", "# area: 160000 um^2"]
    lines.append("Vg (V),Frequency (Hz),Cp (F),Gp (S)")
    for f in (5e4, 1e5, 5e5, 1e6):
        y = 1 / (R_S + 1 / (f**alpha / r_po + 2j * np.pi * f * c))
        y *= 1 + 5e-4 * (rng.standard_normal(len(y)) + 1j * rng.standard_normal(len(y)))
        lines += [
            f"{v:.2f},{f:.0f},{one.imag / (2 * np.pi * f):.5e},{one.real:.5e}" for v, one in zip(v_g, y, strict=True)
        ]
    (root / NAME / "stressed_oxide.csv").write_text("\n".join([*lines, ""]))
    truth = [
        f"{row[0]:.2f},{row[1]:.5e},{row[2]:.5e},{row[3]:.4f},{R_S:g}" for row in zip(v_g, c, r_po, alpha, strict=True)
    ]
    (root / "truth" / f"{NAME}.csv").write_text("\n".join(["v_g (V),c (F),r_po (ohm),alpha,r_s (ohm)", *truth, ""]))


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
