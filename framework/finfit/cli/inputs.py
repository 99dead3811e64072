"""Turns PATH arguments into a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from finfit.base.errors import UsageError
from finfit.studies.file import EXTENSION
from finfit.studies.study import Study


def is_study(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == EXTENSION and not path.is_dir()


def study_of(paths: Sequence[Path], facts: Mapping[str, str], columns: Mapping[str, str]) -> Study:
    """The one study among the paths, or a new one, with the other paths added to it."""
    stored = [path for path in paths if is_study(path)]
    if len(stored) > 1:
        raise UsageError("give one study at a time")
    study = Study.open(stored[0]) if stored else Study()
    if others := [path for path in paths if not is_study(path)]:
        study.add(others)
    if facts:
        study.set_facts(facts)
    if columns:
        study.map_columns(columns)
    return study
