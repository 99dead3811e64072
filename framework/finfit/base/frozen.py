"""Read-only containers that, unlike MappingProxyType, can travel to a worker process."""

from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
V = TypeVar("V")
_FLOAT = np.dtype(float)


class FrozenDict(dict[str, V]):
    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; make a changed copy with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def changed(original: V, **changes: Any) -> V:
    """As `dataclasses.replace`, for changes that are frozen and sound already. It checks nothing."""
    copy = object.__new__(type(original))
    vars(copy).update(vars(original), **changes)
    return copy


def frozen_array(values: ArrayLike) -> Array:
    if type(values) is np.ndarray and values.dtype is _FLOAT and not values.flags.writeable:
        return values
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
