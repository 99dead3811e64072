"""The points at the start of a sweep that were read before the device or the meter had settled."""

import numpy as np

from finfit import Array
from finfit_plugins.shared.capacitor.cv_curve import noise_of

_LONGEST_SHARE = 0.12
_LEAST_DROP = 0.03


def settling_points(c: Array) -> int:
    """How many of the first points, in the order measured, lie below the flat stretch that follows them.

    No capacitor's curve rises, levels off and then makes its main step.
    """
    reach = int(_LONGEST_SHARE * len(c))
    if reach < 4:
        return 0
    for first in (reach // 4 + 1, reach // 2, reach):
        after = np.arange(first, first + max(reach // 2, 4))
        slope = np.median(np.diff(c[after]))
        line = np.median(c[after] - slope * after) + slope * np.arange(first)
        noise = max(noise_of(c[first : first + 2 * reach]), 1e-3 * abs(line[-1]))
        drop = line - c[:first]
        flat = abs(slope) * len(after) < max(0.15 * drop[0], 3 * noise)
        if flat and drop[0] > max(6 * noise, _LEAST_DROP * line[0]) and np.ptp(c[first:]) > 0.8 * drop[0]:
            if (settled := drop < 2 * noise).any():
                return int(settled.argmax())
            if first == reach:
                return first
    return 0
