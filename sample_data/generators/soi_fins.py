"""Generates soi_fins/: C_GDS of a wide n fin and a wide p fin from finfit's own film model, with 0.2 % noise."""

from pathlib import Path

import numpy as np

from finfit_plugins.soi_cv.film import Film, Stack

NAME = "soi_fins"
AREA, PARASITIC = 20e-6 * 10e-6, 0.02e-12
# Polarity to EOT, height, doping, work function, and the back biases of the front-gate curves.
DEVICES = {"n": (2e-9, 60e-9, 2e17, 4.7, (0, 11.4, 11.9, 25)), "p": (1.6e-9, 50e-9, 1.5e17, 4.5, (0, 11.4, 11.9, 25))}


def generate(root: Path) -> None:
    rng = np.random.default_rng(145)
    (root / NAME).mkdir(exist_ok=True)
    truth = ["device,eot (m),height (m),doping (cm^-3),c3 (F)"]
    for polarity, (eot, height, doping, work_function, back_biases) in DEVICES.items():
        sign, name = 1 if polarity == "n" else -1, f"{polarity}_fin"
        stack = Stack(eot, height, doping, 145e-9, sign * (work_function - 4.61), 1e15, 0, 11.7, 3.9, 1e10, 300)
        truth.append(f"{name},{eot:g},{height:g},{doping:g},{PARASITIC:g}")
        header = [
            "# generated: by sample_data/generators/soi_fins.py; not a measurement",
            f"# device: {name}",
            f"# polarity: {polarity}",
            "# width: 20 um",
            "# length: 10 um",
            "# t_box: 145 nm",
            f"# work_function: {work_function} eV",
            f"# substrate: {'p' if sign > 0 else 'n'}",
            "V_GF (V),V_GB (V),C_GDS (pF)",
        ]
        front = [(v_g, v_b) for v_b in back_biases for v_g in np.linspace(-1.2, 2.4, 145)]
        back = [(-1.0, v_b) for v_b in np.linspace(0, 25, 126)]
        for kind, points in (("front", front), ("back", back)):
            v_g, v_b = np.array(points).T
            c = (PARASITIC + AREA * Film(v_g, v_b).capacitance(stack)) * (1 + 0.002 * rng.standard_normal(len(v_g)))
            rows = [
                f"{sign * g + 0:.3f},{sign * b + 0:.1f},{one * 1e12:.5g}" for g, b, one in zip(v_g, v_b, c, strict=True)
            ]
            (root / NAME / f"{name}_{kind}.csv").write_text("\n".join([*header, *rows, ""]))
    (root / "truth" / f"{NAME}.csv").write_text("\n".join([*truth, ""]))


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
