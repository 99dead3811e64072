import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from finfit_plugins.shared.numerics import ranks


@given(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=30), st.floats(0, 1))
def test_ranks_agree_with_numpy(numbers, share):
    values = np.array(numbers)
    assert ranks.quantile(values, share) == pytest.approx(np.quantile(values, share), abs=1e-9)
    assert ranks.median(values) == pytest.approx(np.median(values), abs=1e-9)
    assert list(ranks.median_of_threes(values)) == [np.median(values[k : k + 3]) for k in range(len(values) - 2)]
