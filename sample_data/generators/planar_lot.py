"""Generates planar_lot/: a length series with known R_SD and ΔL, and three sizes of repeated devices.

The longest device is also measured under body bias and at other temperatures. The current is a smooth square law
with mobility reduction, solved with half of the series resistance at each end.
"""

from pathlib import Path

import numpy as np

NAME = "planar_lot"
R_SD_TIMES_WIDTH = 400e-6
DELTA_L = 20e-9
MOBILITY, MOBILITY_EXPONENT, THETA = 300.0, -1.5, 0.2
EOT = 3e-9
V_TH, V_TH_SLOPE, GAMMA, PHI = 0.42, -0.8e-3, 0.35, 0.8
A_VT = 4e-9
OUTLIER, DEAD = "W500L200_4", "W200L100_7"
SERIES = (100, 150, 250, 500, 1000)
REPEATED = ((200, 100), (500, 200), (1000, 500))
V_G = np.linspace(-0.1, 1.2, 27)


def current(width: float, length: float, shift: float, v_d: float, v_b: float, temperature: float) -> np.ndarray:
    short = np.exp(-length / 100e-9)
    v_th = V_TH + shift - 0.15 * short - (0.004 + 0.15 * short) * v_d + V_TH_SLOPE * (temperature - 300)
    v_th += GAMMA * (np.sqrt(PHI - v_b) - np.sqrt(PHI))
    knee = 2 * (1.15 + 0.4 * short) * 8.617333e-5 * temperature
    gain = 1e-4 * MOBILITY * (temperature / 300) ** MOBILITY_EXPONENT * 3.453e-11 / EOT * width / (length - DELTA_L)
    resistance = R_SD_TIMES_WIDTH / width
    low, high = np.zeros(len(V_G)), np.full(len(V_G), v_d / resistance)
    for _ in range(80):
        i_d = (low + high) / 2
        ends = (i_d * resistance / 2, v_d - i_d * resistance / 2)
        source, drain = (knee * np.logaddexp(0, (V_G - v_th - end) / knee) for end in ends)
        more = gain / 2 * (source**2 - drain**2) / (1 + THETA * (source + drain) / 2) > i_d
        low, high = np.where(more, i_d, low), np.where(more, high, i_d)
    return low


def generate(root: Path) -> None:
    rng = np.random.default_rng(4)
    (root / NAME).mkdir(exist_ok=True)
    devices = [(f"W2000L{length}", 2000, length, 0.0) for length in SERIES]
    for width, length in REPEATED:
        shifts = rng.standard_normal(8) * A_VT / np.sqrt(width * length * 1e-18)
        devices += [(f"W{width}L{length}_{k}", width, length, shift) for k, shift in enumerate(shifts, 1)]
    truth = [
        f"# r_sd: {R_SD_TIMES_WIDTH:g} ohm m over the width",
        f"# delta_l: {DELTA_L:g} m",
        f"# mobility: {MOBILITY:g} cm^2/Vs, as T^{MOBILITY_EXPONENT}",
        f"# gamma: {GAMMA} V^0.5, with phi = {PHI} V",
        f"# v_th_slope: {V_TH_SLOPE} V/K",
        f"# a_vt: {A_VT:g} V m",
        "device,v_th_shift (V),fault",
    ]
    for name, width, length, shift in devices:
        shift = 0.15 if name == OUTLIER else shift
        truth.append(f"{name},{shift:.5f},{'outlier' if name == OUTLIER else 'open' if name == DEAD else ''}")
        conditions = [(0.0, 300.0)]
        if name == "W2000L1000":
            conditions += [(-0.5, 300.0), (-1.0, 300.0), (-1.5, 300.0), (0.0, 250.0), (0.0, 350.0), (0.0, 400.0)]
        lines = [
            "# generated: by sample_data/generators/planar_lot.py; not a measurement",
            f"# device: {name}",
            "# polarity: n",
            f"# width: {width} nm",
            f"# length: {length} nm",
            "# eot: 3 nm",
            "Vg (V),Vd (V),Vb (V),Temperature (K),Id (A)",
        ]
        for v_b, temperature in conditions:
            for v_d in (0.05, 1.2):
                i_d = current(width * 1e-9, length * 1e-9, shift, v_d, v_b, temperature) * (name != DEAD)
                i_d = i_d * (1 + 0.001 * rng.standard_normal(len(i_d))) + 1e-13 * rng.standard_normal(len(i_d))
                lines += [f"{g:.2f},{v_d:g},{v_b:g},{temperature:g},{i:.4e}" for g, i in zip(V_G, i_d, strict=True)]
        (root / NAME / f"{name}.csv").write_text("\n".join([*lines, ""]))
    (root / "truth" / f"{NAME}.csv").write_text("\n".join([*truth, ""]))


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
