"""Cross-sections and cuts through the fin, at the probe's bias."""

from collections.abc import Iterator

import numpy as np

import finfit
from finfit import Array, Plot, Quantity, Surface, Trace
from finfit_plugins.shared.constants import PER_CM3
from finfit_plugins.trigate.declarations import POTENTIAL
from finfit_plugins.trigate.probe import Probe

_X = Quantity("x", "m", "Across the fin, x")
_Y = Quantity("y", "m", "From the source, y")
_Z = Quantity("z", "m", "Above the buried oxide, z")
_CARRIERS = Quantity("carriers", "cm^-3", "Carriers", log=True)
_POINTS = 41


def cuts(probe: Probe, sign: int) -> Iterator[Plot]:
    fin = probe.fin
    x, y, z = _axis(fin.geometry.width), _axis(fin.geometry.length), _axis(fin.geometry.height)
    bias = finfit.describe_conditions({"v_g": round(sign * probe.v_g, 3), "v_d": sign * probe.v_d})

    def at(x: Array | float, y: Array | float, z: Array | float) -> Array:
        return fin.potential(x, y, z, probe.v_g, probe.v_d).squeeze()

    def place(name: str, value: float) -> str:
        return f"{name} = {finfit.format_number(float(f'{value:.3g}'), 'm')}"

    volume = at(x, y, z)
    # The current takes the highest potential in each cross-section, and the lowest of those is its barrier.
    barrier = int(volume.max(axis=(0, 2)).argmin())
    half = volume[: _POINTS // 2 + 1, barrier]
    across, up = np.unravel_index(half.argmax(), half.shape)
    leak = "leakage path"
    carriers = fin.n_i / PER_CM3 * np.exp(np.clip(volume[:, barrier].T / fin.v_t, -300, 300))
    yield Plot(
        f"Cross-section at {place('y', probe.y)}, {bias}",
        _X,
        _Z,
        [Trace([probe.x], [probe.z], "probe", "marker")],
        surface=Surface(x, z, at(x, probe.y, z).T, POTENTIAL),
    )
    yield Plot(
        f"Carriers at the barrier, {place('y', y[barrier])}",
        _X,
        _Z,
        [Trace([x[across], x[-1 - across]], [z[up], z[up]], leak, "marker")],
        surface=Surface(x, z, carriers, _CARRIERS),
    )
    yield Plot(f"From above, at {place('z', probe.z)}", _Y, _X, surface=Surface(y, x, at(x, y, probe.z), POTENTIAL))
    yield Plot(
        f"From the side, at {place('x', probe.x)}", _Y, _Z, surface=Surface(y, z, at(probe.x, y, z).T, POTENTIAL)
    )
    along = {"through the probe": at(probe.x, y, probe.z), leak: volume[across, :, up], "top corner": volume[0, :, -1]}
    yield _lines(f"Along the channel, {bias}", _Y, y, along)
    levels = {"through the probe": probe.z, "top": z[-1], "bottom": 0.0}
    lines = {name: at(x, probe.y, level) for name, level in levels.items()}
    yield _lines(f"Across the fin, at {place('y', probe.y)}", _X, x, lines)
    lines = {"through the probe": at(probe.x, probe.y, z), "side wall": at(0.0, probe.y, z)}
    yield _lines(f"Up the fin, at {place('y', probe.y)}", _Z, z, lines)


def _axis(size: float) -> Array:
    """Closer together at both ends, where the potential bends."""
    even = np.linspace(0, 1, _POINTS)
    return size * (0.2 * even + 0.8 * np.sin(np.pi * even / 2) ** 2)


def _lines(title: str, axis: Quantity, places: Array, lines: dict[str, Array]) -> Plot:
    return Plot(title, axis, POTENTIAL, [Trace(places, line, name, "fit") for name, line in lines.items()])
