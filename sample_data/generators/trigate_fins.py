"""Generates trigate_fins/: nine high-k tri-gate fins with one gate metal.

Below threshold the curves are the `trigate` model's own. A charge-sheet law carries them on above it, and noise is
added, so that they look like measurements.
"""

from pathlib import Path

import numpy as np
from scipy.special import wrightomega

import finfit
from finfit_plugins.trigate.fin import Fin

NAME = "trigate_fins"
WORK_FUNCTION = 4.55
STATED = {
    "height": "30 nm",
    "t_dielectric": "2.5 nm",
    "k_dielectric": "20",
    "doping": "1e17 cm^-3",
    "t_box": "30 nm",
    "mobility": "300 cm^2/Vs",
    "temperature": "300 K",
}
V_G = np.linspace(-0.2, 0.54, 38)


def current(fin: Fin, v_d: float) -> np.ndarray:
    at_source = fin.log_current(V_G, v_d) - np.log(fin.current_limit(v_d))
    source, drain = (wrightomega(at_source - v / fin.v_t) for v in (0, v_d))
    return fin.current_limit(np.inf) * (source - drain) * (1 + (source + drain) / 2)


def generate(root: Path) -> None:
    rng = np.random.default_rng(2006)
    (root / NAME).mkdir(exist_ok=True)
    truth = ["device,work_function (eV),v_th (V),swing (mV/dec),dibl (mV/V)"]
    for width in (10, 14, 18):
        for length in (26, 36, 60):
            name = f"W{width}L{length}"
            given = {**STATED, "width": f"{width} nm", "length": f"{length} nm", "work_function": WORK_FUNCTION}
            (result,) = finfit.predict("trigate", given, plots=False)
            figures = ",".join(f"{result[figure].value:.4g}" for figure in ("v_th", "swing", "dibl"))
            truth.append(f"{name},{WORK_FUNCTION},{figures}")
            lines = [f"# generated: by sample_data/generators/{NAME}.py; not a measurement"]
            lines += [*(f"# {key}: {value}" for key, value in STATED.items()), "Vg (V),Vd (V),Id (A)"]
            for v_d in (0.05, 1.0):
                i_d = current(Fin.of(result.settings), v_d) * (1 + 0.01 * rng.standard_normal(len(V_G)))
                i_d += 5e-13 * rng.standard_normal(len(V_G))
                lines += [f"{v_g:.2f},{v_d},{i:.4e}" for v_g, i in zip(V_G, i_d, strict=True)]
            (root / NAME / f"{name}_idvg.csv").write_text("\n".join([*lines, ""]))
    (root / "truth" / f"{NAME}.csv").write_text("\n".join([*truth, ""]))


if __name__ == "__main__":
    generate(Path(__file__).parents[1])
