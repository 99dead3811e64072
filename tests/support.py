"""What many tests need: the reference data, outside programs, and quick sweeps."""

import os
import shutil
from pathlib import Path

import pytest

import finfit

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_data"
SHARED = ROOT.parent / "shared" / "data"


def _needs(present, what):
    """Skips where `what` is absent, but never in CI, where the test then fails."""
    return pytest.mark.skipif(not present and not os.environ.get("CI"), reason=f"needs {what}")


needs_shared = _needs(SHARED.is_dir(), "../shared/data")
needs_ngspice = _needs(shutil.which("ngspice"), "ngspice")
needs_chromium = _needs(shutil.which("chromium"), "Chromium")


def sweeps_from(columns, **header):
    """Sweeps from columns of points, with conditions and device facts by name."""
    return finfit.split_sweeps(columns, {"name": "device", **header})
