from pathlib import Path

import pytest

import finfit
from tests.support import SAMPLES

LOT = SAMPLES / "finfet_lot"


def test_fit_takes_paths_as_read_does(tmp_path):
    (empty := tmp_path / "empty.csv").touch()
    paths = [*sorted(LOT.glob("W120*_idvd.csv")), empty]
    expected = [result["v_th"] for result in finfit.fit("square_law", finfit.read(paths))]
    assert len(expected) == 4
    for given in (paths, map(str, paths)):
        results = finfit.fit("square_law", given)
        assert [result["v_th"] for result in results] == expected
        assert [Path(problem.source).name for problem in results.errors] == ["empty.csv"]


def test_fit_takes_a_single_sweep():
    sweep = finfit.read(LOT / "W120L240_idvg.csv").sweeps[0]
    assert finfit.fit("transfer", sweep)[0]["swing"] == finfit.fit("transfer", [sweep])[0]["swing"]


@pytest.mark.parametrize("data", [None, [1.0, 2.0], {"v_g": [0, 1]}])
def test_fit_says_what_data_it_takes(data):
    with pytest.raises(finfit.UsageError, match="split_sweeps"):
        finfit.fit("square_law", data)
