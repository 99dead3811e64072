"""`finfit fit`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from finfit.base.errors import UsageError
from finfit.base.quantities import DEVICE_FACTS, QUANTITIES
from finfit.cli import options
from finfit.cli.inputs import is_study, study_of
from finfit.cli.output import Report, check_output, complain, progress_bar
from finfit.host.reader import ReadOptions
from finfit.host.registry import default_registry
from finfit.host.validation import ALL_METHODS
from finfit.reading.files import FileRef, find_files
from finfit.reading.load import check_facts
from finfit.running.journal import Journal
from finfit.running.lot import Lot
from finfit.running.methods import make_job
from finfit.running.workers import Backend
from finfit.studies.runs import StudyRunner
from finfit.studies.study import contents_of


def fit(
    method: Annotated[
        str, typer.Argument(metavar="METHOD", help="An Extractor or a Model (see `finfit plugins`), or `all`.")
    ],
    paths: options.Paths,
    set_: options.Set = None,
    device: options.Facts = None,
    where: options.Where = None,
    column: options.Columns = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Processes; 0 for all cores. By default all, once that pays.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    profile: Annotated[bool, typer.Option("--profile", help="Add 95 % profile intervals.")] = False,
    output: options.Output = None,
    as_json: options.Json = False,
    plugin_dir: options.PluginDirs = None,
) -> None:
    """Run a method on every device that it applies to."""
    registry = default_registry()
    for failure in registry.failures:
        complain(f"warning: plugin {failure}")
    settings, facts = options.pairs("--set", set_), options.pairs("--device", device)
    columns, chosen = options.pairs("--column", column), options.where_pairs(where)
    extractors = [registry.method(name) for name in (registry.routine_methods() if method == ALL_METHODS else [method])]
    declared = {one.name: {item.name for item in (*one.settings, *one.parameters)} for one in extractors}
    for name in [name for name in settings if not any(name.partition(".")[0] in own for own in declared.values())]:
        if name in DEVICE_FACTS or name in QUANTITIES:
            facts[name] = settings.pop(name)  # `--set area=…` is plain enough, though it is a fact.
        elif method == ALL_METHODS:
            raise UsageError(f"no method has a setting or parameter '{name}'")
    check_facts(facts)
    check_output(output)
    exporter = registry.exporter(output.name) if output and not is_study(output) else None
    plots = is_study(output) or bool(exporter and exporter.needs_plots)
    planned = []
    for name, own in declared.items():
        given = {key: value for key, value in settings.items() if method == name or key.partition(".")[0] in own}
        planned.append(make_job(name, given, chosen, plots=plots, profile=profile, registry=registry))
    backend, journal = Backend(jobs, scheduler), Journal(output) if output else None
    report = Report(as_json, output, exporter)

    with progress_bar() as progress:
        if method == ALL_METHODS or is_study(output) or any(map(is_study, paths)):
            study = study_of(paths, facts, columns)
            report.errors += study.data.errors
            notices = list(study.data.notices)
            runner = StudyRunner(contents_of(study), study.data, chosen, backend, partial(progress, "Fitting"), journal)
            everything = method == ALL_METHODS
            report.deliver(runner.all_that_apply(planned) if everything else runner.one(planned[0], study.data.sweeps))
            if output and is_study(output):
                study.save(output)
        else:
            refs, problems = find_files(paths)
            refs = list(_without_output(refs, paths, output))
            report.errors += problems
            lot = Lot(planned[0], registry, ReadOptions(columns, registry.quantities()), facts)
            report.deliver(lot.outcomes(refs, backend, journal, progress))
            notices = lot.notices
    for notice in notices:
        complain(f"note: {notice}")
    if journal and journal.resumed:
        complain(f"Resumed: {journal.resumed} devices were done already.")
    if journal and not report.interrupted:
        journal.discard()
    report.finish()


def _without_output(refs: list[FileRef], paths: list[Path], output: Path | None) -> Iterator[FileRef]:
    """An earlier run's output may lie in the input folder, but a file named as input is never overwritten."""
    if output and output.exists() and any(path.exists() and path.samefile(output) for path in paths):
        raise UsageError(f"{output} is an input; choose another output file")
    for ref in refs:
        path = ref.content
        if not (output and isinstance(path, Path) and path.name == output.name and path.resolve() == output.resolve()):
            yield ref
