"""`finfit show`."""

from pathlib import Path

import click

from finfit.base.errors import UsageError
from finfit.cli import options
from finfit.cli.inputs import is_study
from finfit.cli.output import Report
from finfit.host.registry import default_registry
from finfit.host.writing import guard_output
from finfit.running.job import Outcome
from finfit.studies.study import Study


@click.command()
@click.argument("path", metavar="STUDY", type=Path)
@options.output
@options.as_json
@options.detail
@options.plugin_dirs
def show(path: Path, output: Path | None, as_json: bool, detail: bool) -> None:
    """Print or export the results in a .finfit study."""
    exporter = default_registry().exporter(output.name) if output and not is_study(output) else None
    study = Study.open(path)
    results = study.results
    if output:
        guard_output(output, results, [path])
    if output and is_study(output) and output.exists() and not output.samefile(path):
        raise UsageError(f"{output} is another study, whose work would be lost; remove it or choose another name")
    report = Report(as_json, output, exporter, detail)
    report.limits = study.limits
    with report.stoppable():
        report.deliver([Outcome(list(results), list(results.errors))])
        if output and is_study(output):
            study.save(output)
    report.finish()
