"""n FinFETs for a model card, from a textbook charge model that owes nothing to BSIM.

It has roll-off and DIBL from a scale length, mobility that falls with the field, velocity saturation, series
resistance and a fringe capacitance.
"""

from pathlib import Path

import numpy as np
from scipy.special import wrightomega

NAME = "card_fins"
SIZES = [(22, 7), (30, 7), (45, 7), (120, 7), (22, 9), (45, 9)]
HEIGHT, FINS, C_OX, THERMAL = 35e-9, 2, 3.9 * 8.854e-12 / 1.0e-9, 0.025852
CURVES = {
    "idvg": [(v_g, v_d) for v_d in (0.05, 0.8) for v_g in np.linspace(-0.1, 0.8, 31)],
    "idvd": [(v_g, v_d) for v_g in (0.4, 0.6, 0.8) for v_d in np.linspace(0, 0.8, 17)],
    "cgg": [(v_g, 0.0) for v_g in np.linspace(-0.1, 0.8, 19)],
}


def electrostatics(length: float, width: float) -> tuple[float, float, float]:
    """The threshold, the slope factor and DIBL."""
    reach = np.exp(-length / (2 * np.sqrt(1.5e-9 * width + width**2 / 8)))
    return 0.3 - 0.5 * reach, 1 + 1.6 * reach, 0.6 * reach


def charge(v_g: np.ndarray, v_d: np.ndarray, length: float, width: float, at: np.ndarray | float = 0.0) -> np.ndarray:
    """In volts across the oxide, where the channel's potential is `at`."""
    v_th, n, dibl = electrostatics(length, width)
    return n * THERMAL * wrightomega((v_g - v_th + dibl * v_d - n * at) / (n * THERMAL))


def current(v_g: np.ndarray, v_d: np.ndarray, length: float, width: float) -> np.ndarray:
    n, perimeter = electrostatics(length, width)[1], FINS * (2 * HEIGHT + width)
    source = charge(v_g, v_d, length, width)
    mobility = 0.025 / (1 + 0.8 * source)
    critical = 2e5 * length / mobility
    v_sat = 4 * THERMAL + source * critical / (source + n * critical)
    v_channel = v_d / (1 + (v_d / v_sat) ** 4) ** 0.25
    drain = charge(v_g, v_d, length, width, v_channel)
    gain = mobility * C_OX * perimeter / length
    slowing = 1 + (source - drain) / (n * critical) + gain * 150e-6 / perimeter * (source + drain) / 2
    lengthening = 1 + 1.5e-9 / length * (v_d - v_channel)
    return gain * (source - drain) * ((source + drain) / (2 * n) + THERMAL) * lengthening / slowing


def capacitance(v_g: np.ndarray, v_d: np.ndarray, length: float, width: float) -> np.ndarray:
    slope = (charge(v_g + 1e-4, v_d, length, width) - charge(v_g - 1e-4, v_d, length, width)) / 2e-4
    return FINS * (2 * HEIGHT + width) * (C_OX * length * slope + 3e-10)


def generate(root: Path) -> None:
    rng = np.random.default_rng(111)
    (root / NAME).mkdir(exist_ok=True)
    truth = ["device,v_th (V),n,dibl (V/V)"]
    for nanometres in SIZES:
        name, (length, width) = "L{}W{}".format(*nanometres), 1e-9 * np.array(nanometres)
        truth.append(",".join([name, *(f"{value:.4f}" for value in electrostatics(length, width))]))
        for kind, points in CURVES.items():
            v_g, v_d = np.array(points).T
            exact = (capacitance if kind == "cgg" else current)(v_g, v_d, length, width)
            floor = 0.0 if kind == "cgg" else 3e-13
            noisy = exact * (1 + 0.003 * rng.standard_normal(len(v_g))) + floor * rng.standard_normal(len(v_g))
            header = [
                "# generated: by sample_data/generators/card_fins.py; not a measurement",
                f"# device: {name}",
                "# polarity: n",
                f"# length: {nanometres[0]} nm",
                f"# width: {nanometres[1]} nm",
                "# height: 35 nm",
                f"# fins: {FINS}",
                "# temperature: 300 K",
                f"Vg (V),Vd (V),{'Cgg (F)' if kind == 'cgg' else 'Id (A)'}",
            ]
            rows = [f"{g:.2f},{d:.2f},{y:.4e}" for g, d, y in zip(v_g, v_d, noisy, strict=True)]
            (root / NAME / f"{name}_{kind}.csv").write_text("\n".join([*header, *rows, ""]))
    (root / "truth" / f"{NAME}.csv").write_text("\n".join([*truth, ""]))


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
