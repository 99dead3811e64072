"""Carries the budgets of many values into one that is computed from them."""

from collections.abc import Sequence

import numpy as np

from finfit import Array, Value


def carried(value: Value, sources: Sequence[Value], slopes: Array) -> Value:
    """`value` with what the sources' budgets do to it; `slopes` is its derivative by each.

    Noise is independent, and counts where it exceeds the error that the scatter gave. A model error or a fact's
    tolerance is likely shared, with one sign: what is alike in all sources then cancels in a slope or a difference.
    """
    parts = {name: np.array([one.budget.get(name, 0.0) for one in sources]) for s in sources for name in s.budget}
    noise = float(np.linalg.norm(slopes * parts.pop("noise", 0.0)))
    budget = {name: abs(float(slopes @ part)) for name, part in parts.items()}
    return Value(value.value, max(value.stderr or 0.0, noise), value.unit, note=value.note, budget=budget)
