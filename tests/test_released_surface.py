"""A program written against a release keeps working: names, arguments, flags and keys may only be added."""

from tests.support import ROOT
from tests.surface import surface


def test_nothing_released_is_gone():
    released = set((ROOT / "tests/data/released_surface.txt").read_text("utf-8").splitlines())
    assert len(released) > 1000
    assert sorted(released - surface()) == []
