"""What `fit` and `summary` share: their options for the files, and the Lot that those make."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from finfit.base.facts import fact_name
from finfit.base.quantities import DEVICE_FACTS, QUANTITIES
from finfit.cli.output import Report
from finfit.host.extractor import Extractor
from finfit.host.reader import ReadOptions
from finfit.host.registry import default_registry
from finfit.reading.files import find_files
from finfit.reading.load import Intake, check_facts
from finfit.running.journal import Journal
from finfit.running.lot import Lot, Progress
from finfit.running.workers import Backend


def split_facts(
    settings: Mapping[str, str], facts: Mapping[str, str], methods: Sequence[Extractor]
) -> tuple[dict[str, str], dict[str, str]]:
    """`--set area=…` is plain enough, though it is a fact."""
    declared = {item.name for method in methods for item in (*method.settings, *method.parameters)}
    moved = {n: v for n, v in settings.items() if n not in declared and fact_name(n) in {*DEVICE_FACTS, *QUANTITIES}}
    check_facts({**facts, **moved})
    return {name: value for name, value in settings.items() if name not in moved}, {**facts, **moved}


def open_lot(
    paths: Sequence[Path],
    facts: Mapping[str, str],
    columns: Mapping[str, str],
    backend: Backend,
    journal: Journal | None,
    progress: Progress,
    report: Report,
) -> Lot:
    registry = default_registry()
    refs, problems = find_files(paths)
    lot = Lot(refs, Intake(registry, ReadOptions(columns, registry.quantities()), facts), backend, journal, progress)
    report.errors += [*problems, *lot.errors]
    report.notices += lot.notices
    return lot
