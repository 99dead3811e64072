"""`finfit fit`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from finfit.cli import options
from finfit.cli.inputs import is_study, study_of
from finfit.cli.output import Report, check_output, complain, progress_bar
from finfit.errors import UsageError
from finfit.quantities import DEVICE_FACTS, QUANTITIES
from finfit.reader import ReadOptions
from finfit.reading.files import FileRef, find_files
from finfit.reading.load import check_facts
from finfit.registry import default_registry
from finfit.running.fit import make_job
from finfit.running.journal import Journal
from finfit.running.lot import Lot
from finfit.running.workers import Backend


def fit(
    method: Annotated[str, typer.Argument(metavar="METHOD", help="An Extractor or a Model; see `finfit plugins`.")],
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
    extractor = registry.method(method)
    declared = {item.name for item in (*extractor.settings, *extractor.parameters)}
    # `--set area=…` and `--set v_s=…` are plain enough, though they are facts and not settings.
    facts |= {
        n: settings.pop(n) for n in list(settings) if n not in declared and (n in DEVICE_FACTS or n in QUANTITIES)
    }
    check_facts(facts)
    check_output(output)
    exporter = registry.exporter(output.name) if output and not is_study(output) else None
    plots = is_study(output) or bool(exporter and exporter.needs_plots)
    job = make_job(method, settings, chosen, plots=plots, profile=profile, registry=registry)
    backend, journal = Backend(jobs, scheduler), Journal(output) if output else None
    report = Report(as_json, output, exporter)

    with progress_bar() as progress:
        if is_study(output) or any(map(is_study, paths)):
            study = study_of(paths, facts, columns)
            report.errors += study.data.errors
            report.deliver(study._outcomes(job, chosen, backend, journal, lambda *count: progress("Fitting", *count)))
            if output and is_study(output):
                study.save(output)
        else:
            refs, problems = find_files(paths)
            refs = list(_without_output(refs, paths, output))
            report.errors += problems
            lot = Lot(job, registry, ReadOptions(columns, registry.quantities()), facts)
            report.deliver(lot.outcomes(refs, backend, journal, progress))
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
