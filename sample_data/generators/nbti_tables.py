"""Generates nbti_tables/: ΔV_th of nine p devices under stress, with 3 % spread and 2 % noise, and one recovery."""

from itertools import product
from pathlib import Path

import numpy as np

NAME = "nbti_tables"
TRUTH = {"a": 4e-4, "m": 3.2, "n": 0.17, "e_a": 0.09, "half_time": 2000.0, "beta": 0.35}
BOLTZMANN_EV = 8.617333e-5
HEADER = [f"# generated: by sample_data/generators/{NAME}.py; not a measurement", "# polarity: p"]


def generate(root: Path) -> None:
    rng = np.random.default_rng(6)
    (root / NAME).mkdir(exist_ok=True)
    time = np.geomspace(1, 1e4, 13)

    def write(file: str, device: str, clock: str, stress: str, shift: np.ndarray) -> None:
        noisy = -1e3 * shift * (1 + 0.02 * rng.standard_normal(len(time)))
        rows = [f"{t:.4g},{y:.4g}" for t, y in zip(time, noisy, strict=True)]
        lines = [*HEADER, f"# device: {device}", stress, f"{clock} (s),delta_v_th (mV)", *rows, ""]
        (root / NAME / file).write_text("\n".join(lines))

    for k, (temperature, voltage) in enumerate(product((348, 398, 423), (1.6, 2.0, 2.4)), 1):
        heat = np.exp(-TRUTH["e_a"] / BOLTZMANN_EV * (1 / temperature - 1 / 348))
        shift = TRUTH["a"] * voltage ** TRUTH["m"] * heat * time ** TRUTH["n"] * (1 + 0.03 * rng.standard_normal())
        stress = f"# v_stress: {-voltage} V\n# temperature: {temperature} K"
        write(f"d{k}_stress.csv", f"d{k}", "stress_time", stress, shift)
    left = 1 / (1 + (time / TRUTH["half_time"]) ** TRUTH["beta"])
    write("d9_recovery.csv", "d9", "recovery_time", stress, shift[-1] * left)
    (root / "truth" / f"{NAME}.csv").write_text(f"{','.join(TRUTH)}\n{','.join(map(str, TRUTH.values()))}\n")


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
