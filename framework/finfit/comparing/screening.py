"""Which devices depart from their repeats, or from the trend of their neighbours in size."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from finfit.base.frozen import Array

_LEAST_REPEATS, _LEAST_SIZES, _MOST_SIZES = 4, 7, 120
_SAME_SIZE = 0.02
_SIGMA_PER_MEDIAN = 1.4826
# Real devices have longer tails than a normal spread, so this is more than its 1 % level for any small lot.
_FAR = 5.0
# A real trend also bends in places, most at the corners of a lot, where no neighbour shows it.
_BENDS = 1.35
# In e-folds of a size: how far the trend reaches. And scatter over the trend's own size, at the median area.
_REACHES = (1.2, 2.5, 5.0)
_SCATTERS = (0.02, 0.06, 0.2, 0.6, 2.0)


class Departure(NamedTuple):
    """`expected` is what the others say the device should have, and `sigmas` how far off it is."""

    position: int
    expected: float
    sigmas: float
    from_repeats: bool


def departures(sizes: Array, y: Array, errors: Array) -> Iterator[Departure]:
    """`sizes` has a row of logarithms for each device, and `errors` is the uncertainty of each y."""
    places, members = _by_size(sizes)
    found = list(_among_repeats(members, y, errors))
    yield from found
    if len(places) >= _LEAST_SIZES:
        named = {departure.position for departure in found}
        yield from (one for one in _along_trend(places, members, y, errors) if one.position not in named)


def can_be_judged(sizes: Array) -> Array:
    """For each device, whether it has enough repeats or neighbours in size for a departure to show."""
    places, members = _by_size(sizes)
    enough = np.full(len(sizes), len(places) >= _LEAST_SIZES)
    for own in members:
        enough[own] |= len(own) >= _LEAST_REPEATS
    return enough


def _by_size(sizes: Array) -> tuple[Array, list[Array]]:
    """Sizes that are nearly alike count as one, and more so in a lot with very many."""
    sizes = sizes[:, np.ptp(sizes, axis=0) > _SAME_SIZE]
    if not sizes.shape[1]:
        return sizes[:1], [np.arange(len(sizes))]
    grain = 0.01
    while True:
        cells, which = np.unique(np.round(sizes / grain), axis=0, return_inverse=True)
        if len(cells) <= _MOST_SIZES:
            break
        grain *= 1.5
    which = which.ravel()
    members = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    return np.array([sizes[own].mean(axis=0) for own in members]), members


def _level(count: int, freedom: float) -> float:
    """How many σ are far: more in a large lot, and where σ itself rests on few devices."""
    normal = max(_FAR, (2 * np.log(count / 0.01)) ** 0.5 - 0.5)
    return float(normal * (1 + 4 / freedom + 40 / freedom**2))


def _among_repeats(members: list[Array], y: Array, errors: Array) -> Iterator[Departure]:
    sets = [own for own in members if len(own) >= 3]
    offsets = [y[own] - np.median(y[own]) for own in sets]
    # The middle device of an odd set is its own median, and says nothing of the scatter.
    spreads = [np.sort(np.abs(offset))[len(offset) % 2 :] for offset in offsets]
    pooled = np.concatenate(spreads) if sets else np.zeros(0)
    for own, offset, spread in zip(sets, offsets, spreads, strict=True):
        if len(own) < _LEAST_REPEATS and len(pooled) < 8:
            continue
        # Small devices scatter more, so a set is judged by its own scatter where that is the larger, or well known.
        mine, theirs = (_SIGMA_PER_MEDIAN * float(np.quantile(s, 0.5, method="lower")) for s in (spread, pooled))
        sigma = mine if len(own) >= 30 else max(mine, theirs)
        scores = np.abs(offset) / np.maximum(np.hypot(sigma, errors[own]), 1e-3 * np.abs(y[own]) + 1e-300)
        for k in np.flatnonzero(scores > _level(len(y), len(pooled))):
            yield Departure(int(own[k]), float(y[own[k]] - offset[k]), float(scores[k]), True)


def _along_trend(places: Array, members: list[Array], y: Array, errors: Array) -> Iterator[Departure]:
    """Each size is predicted from all others. The worst is set aside first, so that it cannot hide or blame another."""
    medians = np.array([np.median(y[own]) for own in members])
    # A power law of the sizes comes out first, so that only what is left of the trend sets the scale.
    plane = np.column_stack([np.ones(len(places)), places - places.mean(axis=0)])
    left = medians - plane @ np.linalg.lstsq(plane, medians, rcond=None)[0]
    size = max(_SIGMA_PER_MEDIAN * float(np.median(np.abs(left))), 0.1 * float(medians.std()))
    if not size:
        return
    error = np.array([np.median(errors[own]) for own in members])
    trend = _Trend(places, left / size, error / size)
    kept, level = np.ones(len(places), dtype=bool), _BENDS * _level(len(places), 4 * len(places))
    for tried in range(len(places) // 4):
        scores = trend.left_out(kept)
        worst = int(scores.argmax())
        # Several faults together can pass for a rough trend, so the first few go whatever their score.
        if scores[worst] < 0.6 * level and tried >= min(len(places) // 8, 4):
            break
        kept[np.flatnonzero(kept)[worst]] = False
    # Those set aside come back, the least doubtful first, since each one that is missing makes the rest look neater.
    while not kept.all():
        trend.left_out(kept)
        aside = np.flatnonzero(~kept)
        judged = [trend.with_only(kept, int(place)) for place in aside]
        scores = np.array([abs(miss) / sigma for miss, sigma in judged])
        if scores.min() < level:
            kept[aside[scores < level]] = True
            continue
        for place, (miss, sigma) in zip(aside, judged, strict=True):
            expected = medians[place] - size * miss
            for position in members[place]:
                if (score := abs(y[position] - expected) / (size * sigma)) > level:
                    yield Departure(int(position), float(expected), float(score), False)
        return


class _Trend:
    """A Gaussian process over the logarithms of the sizes, whose scatter grows as the area shrinks."""

    def __init__(self, places: Array, y: Array, errors: Array) -> None:
        self.y, self.errors = y, errors
        centred = places - places.mean(axis=0)
        area = centred.sum(axis=1) - np.median(centred.sum(axis=1))
        scatter = np.diag(0.5 + 0.5 * np.exp(-np.clip(area, -3, 3)))
        plane = 10 + centred @ centred.T
        distances = (centred[:, None] - centred[None]) ** 2
        self.kernels = []
        for reaches in itertools.product(_REACHES, repeat=min(places.shape[1], 2)):
            far = np.sqrt(5 * distances @ np.resize(reaches, places.shape[1]) ** -2.0)
            smooth = 4 * (1 + far + far**2 / 3) * np.exp(-far)  # Matérn 5/2
            self.kernels += [plane + smooth + share**2 * scatter + np.diag(errors**2) for share in _SCATTERS]
        self.kernel, self.scale = self.kernels[0], 1.0

    def left_out(self, kept: Array) -> Array:
        """For each kept size, by how many σ the others miss it, with the kernel that predicts best."""
        inverses = np.linalg.inv(np.array(self.kernels)[:, kept][:, :, kept])
        precisions = np.einsum("kii->ki", inverses)
        misses = inverses @ self.y[kept] / precisions
        scores = np.abs(misses) * np.sqrt(precisions)
        # The upper quartile, since half of a lot may lie so close together that it is predicted almost exactly.
        scales = np.maximum(np.quantile(scores, 0.75, axis=1, keepdims=True) / 1.15, 1e-6)
        surprise = (2.5 * np.log1p((scores / scales) ** 2 / 4) + np.log(scales) - np.log(precisions) / 2).sum(axis=1)
        best = int(surprise.argmin())
        self.kernel, self.scale = self.kernels[best], float(scales[best, 0])
        return np.abs(misses[best]) / self._sigma(1 / precisions[best], kept)

    def with_only(self, kept: Array, place: int) -> tuple[float, float]:
        """How far the kept sizes miss this one, and the σ of that."""
        weights = np.linalg.solve(self.kernel[kept][:, kept], self.kernel[kept, place])
        variance = self.kernel[place, place] - weights @ self.kernel[kept, place]
        return float(self.y[place] - weights @ self.y[kept]), float(self._sigma(variance, place))

    def _sigma(self, variance: Array, which: Array | int) -> Array:
        # A lot with no scatter, such as a simulated one, must not make every small wrinkle a fault.
        return np.maximum(self.scale * np.sqrt(variance), np.hypot(self.errors[which], 0.06))
