"""Planar n transistors for a model card, from an interpolated square law that owes nothing to BSIM.

It has the body effect, roll-off, a narrow-width effect, DIBL, and a gain that falls with both fields.
"""

from pathlib import Path

import numpy as np

NAME = "card_planar"
SIZES = [(5, 0.18), (5, 0.3), (5, 0.6), (5, 5), (0.4, 0.18), (0.4, 5)]
THERMAL = 0.025852
CURVES = {
    "idvg": [(v_g, v_d, v_b) for v_b in (0, -0.9) for v_d in (0.05, 1.8) for v_g in np.linspace(0, 1.8, 37)],
    "idvd": [(v_g, v_d, 0) for v_g in (0.8, 1.3, 1.8) for v_d in np.linspace(0, 1.8, 19)],
}


def threshold(width: float, length: float) -> float:
    """Sizes are in µm."""
    return 0.48 - 0.25 * np.exp(-length / 0.12) + 0.012 / width


def current(v_g: np.ndarray, v_d: np.ndarray, v_b: np.ndarray, width: float, length: float) -> np.ndarray:
    root = np.sqrt(0.85 - v_b)
    n = 1 + 0.25 / root
    drive = v_g - threshold(width, length) - 0.5 * (root - 0.85**0.5) + 0.15 * np.exp(-length / 0.12) * v_d
    source = 2 * THERMAL * np.logaddexp(0, drive / (2 * n * THERMAL))
    critical = 5 * length
    v_sat = 4 * THERMAL + source * critical / (source + critical)
    v_channel = v_d / (1 + (v_d / v_sat) ** 6) ** (1 / 6)
    drain = 2 * THERMAL * np.logaddexp(0, (drive / n - v_channel) / (2 * THERMAL))
    gain = 3e-4 * width / length / (1 + 0.25 * source + (source - drain) / critical)
    return gain * n / 2 * (source**2 - drain**2) * (1 + 0.01 / length * (v_d - v_channel))


def generate(root: Path) -> None:
    rng = np.random.default_rng(54)
    (root / NAME).mkdir(exist_ok=True)
    truth = ["device,v_th (V)"]
    for width, length in SIZES:
        name = f"W{1e3 * width:.0f}L{1e3 * length:.0f}"
        truth.append(f"{name},{threshold(width, length):.4f}")
        for kind, points in CURVES.items():
            biases = np.array(points)
            scatter, floor = rng.standard_normal((2, len(points)))
            i_d = current(*biases.T, width, length) * (1 + 0.003 * scatter) + 5e-13 * floor
            heading = (
                "# generated: by sample_data/generators/card_planar.py; not a measurement\n"
                f"# device: {name}\n# polarity: n\n# width: {width} um\n# length: {length} um\n# temperature: 300 K\n"
                "Vg (V),Vd (V),Vb (V),Id (A)"
            )
            formats = ["%.2f"] * 3 + ["%.4e"]
            np.savetxt(
                root / NAME / f"{name}_{kind}.csv", np.c_[biases, i_d], formats, ",", header=heading, comments=""
            )
    (root / "truth" / f"{NAME}.csv").write_text("\n".join([*truth, ""]))


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
