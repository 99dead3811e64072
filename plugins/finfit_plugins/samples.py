"""Where the sample data is."""

from pathlib import Path


def sample_folder(name: str) -> Path:
    """Inside this package once installed, and at the top of a checkout."""
    package = Path(__file__).parent
    installed = package / "sample_data"
    return (installed if installed.is_dir() else package.parents[1] / "sample_data") / name
