import numpy as np
import pytest

import finfit
from tests.support import SAMPLES


def test_the_threshold_line_runs_through_the_measured_thresholds():
    plots = finfit.fit("trigate_fit", SAMPLES / "trigate_fins")[0].plots
    traces = next(plot.traces for plot in plots if (plot.x.name, plot.y.name) == ("length", "v_th"))
    for points, line in zip(traces[::2], traces[1::2], strict=True):
        assert np.interp(points.x, line.x, line.y) == pytest.approx(points.y, abs=1.5e-3)
