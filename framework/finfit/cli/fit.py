"""`finfit fit`."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import click

from finfit.base.errors import UsageError
from finfit.cli import options
from finfit.cli.inputs import is_study, study_of
from finfit.cli.lots import open_lot, split_facts
from finfit.cli.output import Report, progress_bar
from finfit.cli.text import warn_of_plugins
from finfit.host.registry import default_registry
from finfit.host.validation import ALL_METHODS
from finfit.host.writing import guard_output
from finfit.running.job import Job
from finfit.running.journal import Journal
from finfit.running.lot import Progress
from finfit.running.methods import make_job, settings_of
from finfit.running.routine import run_lot
from finfit.running.workers import Backend
from finfit.studies.runs import StudyRunner
from finfit.studies.study import Study, contents_of


@click.command()
@click.argument("method")
@options.paths
@options.settings
@options.facts
@options.where
@options.columns
@options.jobs
@options.scheduler
@click.option("--profile", is_flag=True, help="Add 95 % profile intervals.")
@options.output
@options.as_json
@options.detail
@options.plugin_dirs
def fit(
    method: str,
    paths: Sequence[Path],
    set_: Sequence[str],
    device: Sequence[str],
    where: Sequence[str],
    column: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
    profile: bool,
    output: Path | None,
    as_json: bool,
    detail: bool,
) -> None:
    """Run a method on every device that it applies to.

    METHOD is an Extractor or a Model (see `finfit plugins`), or `all`. PATH... are files, folders, zips or one study.
    """
    registry, everything = default_registry(), method == ALL_METHODS
    warn_of_plugins(registry.failures)
    extractors = [registry.method(name) for name in (registry.routine_methods() if everything else [method])]
    settings, facts = split_facts(options.pairs("--set", set_), options.pairs("--device", device), extractors)
    columns, chosen = options.pairs("--column", column), options.where_pairs(where)
    given = {one.name: settings_of(one, settings) if everything else settings for one in extractors}
    if unknown := [key for key in settings if not any(key in own for own in given.values())]:
        raise UsageError(f"no method has a setting or parameter '{unknown[0]}'")
    if output:
        guard_output(output, inputs=paths)
    exporter = registry.exporter(output.name) if output and not is_study(output) else None
    plots = is_study(output) or bool(exporter and exporter.needs_plots)
    planned = [
        make_job(name, own, chosen, plots=plots, profile=profile, registry=registry) for name, own in given.items()
    ]
    backend, journal = Backend(jobs, scheduler), Journal(output) if output else None
    report = Report(as_json, output, exporter, detail)

    with report.stoppable(), progress_bar() as progress:
        if is_study(output) or any(map(is_study, paths)):
            study = study_of(_with_existing(paths, output, report), facts, columns)
            _fit_study(study, planned, everything, chosen, backend, journal, progress, report)
        else:
            with closing(open_lot(paths, facts, columns, backend, journal, progress, report)) as lot:
                report.deliver(run_lot(lot, planned, everything))
    report.finish(journal)


def _with_existing(paths: Sequence[Path], output: Path | None, report: Report) -> Sequence[Path]:
    """A study that is written to keeps what it has."""
    if not (output and is_study(output) and output.is_file() and output.stat().st_size):
        return paths
    if stored := [path for path in paths if is_study(path)]:
        if not (stored[0].exists() and stored[0].samefile(output)):
            raise UsageError(f"{output} is another study, whose work would be lost; remove it or choose another name")
        return paths
    report.say(f"{output} exists, so this run is added to it.")
    return [output, *paths]


def _fit_study(
    study: Study,
    planned: Sequence[Job],
    everything: bool,
    where: Mapping[str, str],
    backend: Backend,
    journal: Journal | None,
    progress: Progress,
    report: Report,
) -> None:
    contents = contents_of(study)
    report.errors += study.data.errors
    report.notices += study.data.notices
    report.limits = study.limits
    tuned = [run for run in contents.runs if run.tuned]
    runner = StudyRunner(contents, study.data, where, backend, partial(progress, "Fitting"), journal)
    report.deliver(runner.all_that_apply(planned) if everything else runner.one(planned[0], study.data.sweeps))
    if report.output and is_study(report.output) and not report.failed:
        now = {(run.method, *run.devices): (run.settings, run.where) for run in contents.runs}
        if replaced := [r.method for r in tuned if now.get((r.method, *r.devices)) != (r.settings, r.where)]:
            names = ", ".join(sorted(set(replaced)))
            report.say(f"{len(replaced)} fits with settings or windows of their own were replaced ({names}).")
        study.save(report.output)
