"""Where the sample data is."""

from pathlib import Path

import finfit


def sample_folder(name: str) -> Path:
    """Inside this package once installed, and at the top of a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "sample_data"
    return (installed if installed.is_dir() else package.parents[1] / "sample_data") / name


FINFET_LOT = finfit.Sample(
    "FinFET lot (generated)",
    sample_folder("finfet_lot"),
    "Output and transfer curves at three fin widths and four lengths, with two dead devices.",
)
PLANAR_LOT = finfit.Sample(
    "Planar lot (generated)",
    sample_folder("planar_lot"),
    "A length series with known series resistance, repeated devices, body biases and temperatures.",
)
