"""Generates stressed_fins/: a p and an n double-gate FinFET before and after stress, with 0.3 % noise and a floor.

The curves come from finfit's own `trapped_charge` model, so they show its use and do not test it.
"""

from pathlib import Path

import numpy as np

import finfit

NAME = "stressed_fins"
FACTS = {"width": "15 nm", "height": "40 nm", "length": "500 nm", "fins": 10, "gates": 2, "eot": "1.8 nm"}
TIMES = (0, 10, 100, 1000, 3000, 10000)
# Mobility, and N_ox and D_it after 1 s.
DEVICES = {"p": (130, 1.2e11, 3e11), "n": (240, 6e10, 1.5e11)}


def generate(root: Path) -> None:
    rng = np.random.default_rng(5)
    (root / NAME).mkdir(exist_ok=True)
    truth = ["device,stress_time (s),n_ox (cm^-2),d_it (cm^-2 eV^-1),mobility_loss"]
    for polarity, (mobility, oxide, traps) in DEVICES.items():
        sign = -1 if polarity == "p" else 1
        header = {**FACTS, "polarity": polarity, "temperature": "398 K", "v_d": sign * 0.05}
        fresh = {**header, "mobility": mobility, "theta": 0.3, "d_it_fresh": 4e11}
        lines = [f"# generated: by sample_data/generators/{NAME}.py; not a measurement"]
        lines += [f"# {key}: {value}" for key, value in {**header, "v_stress": sign * 2.0}.items()]
        lines.append("stress_time (s),V_G (V),I_D (A)")
        v_g = sign * np.linspace(-0.1, 1.2, 66)
        for time in TIMES:
            aged = {"n_ox": oxide * time**0.2, "d_it": traps * time ** (1 / 6), "mobility_loss": 0.01 * time ** (1 / 6)}
            i_d = finfit.predict("trapped_charge", fresh | aged, {"v_g": v_g}, plots=False)[0].curves[0]["i_d"]
            i_d = i_d * (1 + 0.003 * rng.standard_normal(len(v_g))) + 1e-13 * rng.standard_normal(len(v_g))
            lines += [f"{time},{v:.2f},{i:.4e}" for v, i in zip(v_g, i_d, strict=True)]
            truth.append(f"{polarity}_fin,{time}," + ",".join(f"{value:.4g}" for value in aged.values()))
        (root / NAME / f"{polarity}_fin.csv").write_text("\n".join([*lines, ""]))
    (root / "truth" / f"{NAME}.csv").write_text("\n".join([*truth, ""]))


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
