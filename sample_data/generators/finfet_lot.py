"""Generates finfet_lot/: a FinFET lot at the sizes of Yang and Chi (2022), with k_N near their tables.

Above threshold the curves follow the square law. A smooth overdrive gives them a subthreshold tail, so
that the transfer curves look real.
"""

from pathlib import Path

import numpy as np

NAME = "finfet_lot"
# (W, L) in nm to k_N in µA/V². Sizes that the paper does not list follow the trend of its row.
K_N = {
    (110, 100): None,
    (110, 120): None,
    (110, 160): 100.0,
    (110, 240): 84.0,
    (115, 100): 152.0,
    (115, 120): 140.0,
    (115, 160): 81.4,
    (115, 240): 76.0,
    (120, 100): 143.0,
    (120, 120): 136.0,
    (120, 160): 125.0,
    (120, 240): 109.0,
}
OUTPUT = [(v_g, v_d) for v_g in (0.4, 0.6, 0.8, 1.0) for v_d in np.linspace(0, 1, 21)]
TRANSFER = [(v_g, v_d) for v_d in (0.05, 1.0) for v_g in np.linspace(-0.4, 1, 57)]


def current(v_g: np.ndarray, v_d: np.ndarray, v_th: float, k_n: float, lambda_: float, swing: float) -> np.ndarray:
    knee = 2 * swing * 1e-3 / np.log(10)
    source, drain = (knee * np.logaddexp(0, (v_g - v_th - v) / knee) for v in (0, v_d))
    return k_n / 2 * (source**2 - drain**2) * (1 + lambda_ * v_d)


def generate(root: Path) -> None:
    rng = np.random.default_rng(462)
    (root / NAME).mkdir(exist_ok=True)
    truth = ["device,v_th (V),k_n (A/V^2),lambda_ (1/V),swing (mV/dec),fault"]
    for position, ((width, length), k_n) in enumerate(K_N.items()):
        name = f"W{width}L{length}"
        v_th = round(0.115 - 3.2 / length + 0.001 * (120 - width), 4)
        lambda_, swing = round(0.08 + 14 / length, 4), round(61 + 600 / length, 1)
        fault = "" if k_n else "resistor" if length == 100 else "open"
        truth.append(f"{name},{v_th},{k_n}e-6,{lambda_},{swing}," if k_n else f"{name},,,,,{fault}")
        for kind, points in (("idvd", OUTPUT), ("idvg", TRANSFER)):
            v_g, v_d = np.array(points).T
            i_d = current(v_g, v_d, v_th, k_n * 1e-6, lambda_, swing) if k_n else v_d / 8.2e3 * (fault == "resistor")
            floor = 1e-7 if kind == "idvd" and k_n else 2e-12
            i_d = i_d * (1 + 0.004 * rng.standard_normal(len(i_d))) + floor * rng.standard_normal(len(i_d))
            header = [
                "# generated: by sample_data/generators/finfet_lot.py; not a measurement",
                f"# height: {9 * width} nm",
                "# eot: 3 nm",
                "# temperature: 300 K",
                f"# x: {position % 4}",
                f"# y: {position // 4}",
                "Vg (V),Vd (V),Id (A)",
            ]
            rows = [f"{g:.3f},{d:.3f},{i:.4e}" for g, d, i in zip(v_g, v_d, i_d, strict=True)]
            (root / NAME / f"{name}_{kind}.csv").write_text("\n".join([*header, *rows, ""]))
    (root / "truth" / f"{NAME}.csv").write_text("\n".join([*truth, ""]))


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
