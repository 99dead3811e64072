"""A generated lot of any size, one file per device."""

import numpy as np

from tests.plugins.square_law.families import textbook


def write_lot(folder, devices):
    folder.mkdir(parents=True)
    rng = np.random.default_rng(0)
    v_g, v_d = (grid.ravel() for grid in np.meshgrid([0.6, 0.8, 1.0, 1.2], np.linspace(0, 1.2, 25), indexing="ij"))
    for number in range(devices):
        width, length = 100 + 20 * (number % 5), 100 + 40 * (number // 5 % 4)
        i_d = textbook(v_g, v_d, rng.normal(0.42, 0.01), 2e-4 * width / length, 0.08) + rng.normal(0, 2e-7, len(v_g))
        rows = "".join(f"{g:.2f},{d:.2f},{i:.5e}\n" for g, d, i in zip(v_g, v_d, i_d, strict=True))
        (folder / f"die{number:05}_W{width}L{length}.csv").write_text("Vg,Vd,Id\n" + rows)
    return folder
