"""A part of a name that is a condition or a size only because its siblings and their curves go with it."""

import numpy as np
import pytest

from tests.data.layouts import current, read, study_of

GATES, DRAINS = np.linspace(0, 1.2, 25), np.linspace(0, 1.2, 13)


def table(head, x, y):
    return head + "\n" + "".join(f"{a:.4g},{b:.6e}\n" for a, b in zip(x, y, strict=True))


def output(v_g, sign=1):
    return table("Vd,Id", sign * DRAINS, sign * current(v_g, DRAINS))


def transfer(v_d=0.1, gain=1.0, way=1):
    return table("Vg,Id", GATES[::way], gain * current(GATES[::way], v_d) + 1e-12)


CV = table("V,C", GATES, 1e-11 * (2 - np.tanh(4 * GATES)))


@pytest.mark.parametrize(
    ("files", "name", "values", "warns"),
    [
        ({f"mos_{g}V": output(g) for g in (0.6, 0.9, 1.2)}, "v_g", [0.6, 0.9, 1.2], False),
        ({f"{g}V/mos": output(g) for g in (1, 2)}, "v_g", [1, 2], False),
        ({f"mos-{g}V": output(g, -1) for g in (1, 2)}, "v_g", [-2, -1], False),
        ({f"mos_gate{g}V": output(g, -1) for g in (1, 2)}, "v_g", [-2, -1], False),
        ({f"mos_vgs_{g}": output(g) for g in (1, 2, 3)}, "v_g", [1, 2, 3], True),
        ({"mos_Vd_0.1": transfer(0.1), "mos_Vd_1": transfer(1)}, "v_d", [0.1, 1], False),
        ({f"mos_T{t}": transfer() for t in (25, 75, 125)}, "temperature", [298.15, 348.15, 398.15], False),
        ({f"mos_{t}k": transfer() for t in (77, 150, 300)}, "temperature", [77, 150, 300], False),
        ({f"mos_T{t}": transfer() for t in (100, 200, 300)}, "temperature", [100, 200, 300], True),
        ({f"mos_{f}": CV for f in ("10k", "1M")}, "frequency", [1e4, 1e6], False),
        ({"mos_fwd": transfer(), "mos_bwd": transfer(way=-1)}, "direction", ["forward", "reverse"], False),
    ],
)
def test_a_series_is_one_device(files, name, values, warns):
    sweeps = read({f"{file}.csv": text for file, text in files.items()})
    assert {sweep.device.name for sweep in sweeps} == {"mos"}
    assert sorted(sweep.conditions[name] for sweep in sweeps) == values
    assert all(name in " ".join(sweep.notes) and bool(sweep.warnings) == warns for sweep in sweeps)


@pytest.mark.parametrize(
    "files",
    [
        {"mos_5V": output(1)},
        {f"mos_{n}V": output(g) for n, g in ((1, 0.9), (2, 0.6), (3, 1.2))},
        {f"mos_{n}V": transfer(gain=n**4) for n in (0.1, 0.2)},
        {f"write_{n}V": transfer(gain=n) for n in (2, 3, 4)},
        {f"mos_{n}": output(n) for n in (1, 2, 3)},
        {f"T{n}": transfer() for n in (1, 5, 30)},
        {f"anneal_T{n}": transfer() for n in (200, 300, 400)},
        {f"mos_{n}deg": transfer() for n in (0, 45, 90)},
        {"mos_up": transfer(), "mos_down": transfer()},
    ],
)
def test_numbers_that_nothing_bears_out_stay_in_the_names(files):
    sweeps = read({f"{file}.csv": text for file, text in files.items()})
    assert (sorted(sweep.device.name for sweep in sweeps), any(s.conditions for s in sweeps)) == (sorted(files), False)


def test_a_length_alone_needs_a_series_whose_current_falls():
    def lengths(gains):
        data = study_of({f"L{n}.csv": transfer(gain=gain) for n, gain in gains.items()}).data
        return [device.length for device in data.devices.values()]

    assert lengths({20: 3, 30: 2, 60: 1}) == [20e-9, 30e-9, 60e-9]
    assert lengths({1: 3, 5: 2, 10: 1}) == [1e-6, 5e-6, 10e-6]
    for gains in ({20: 1, 30: 2, 60: 3}, {1: 3, 2: 2, 3: 1}, {20: 2, 60: 1}):
        assert not any(lengths(gains))


def test_polarity_in_a_name_gives_way():
    p = table("Vg,Id", -GATES, -current(GATES, 0.1) - 1e-12)
    assert read({"nmos/a.csv": "# v_d: -0.1\n" + p})[0].device.polarity == "p"
    assert read({"pmos_vs_nmos/a.csv": transfer()})[0].device.polarity == "n"
