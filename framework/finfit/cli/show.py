"""`finfit show`."""

from pathlib import Path
from typing import Annotated

import typer

from finfit.base.errors import UsageError
from finfit.cli import options
from finfit.cli.inputs import is_study
from finfit.cli.output import Report
from finfit.host.registry import default_registry
from finfit.host.writing import guard_output
from finfit.running.job import Outcome
from finfit.studies.study import Study


def show(
    path: Annotated[Path, typer.Argument(metavar="STUDY", help="A .finfit file.")],
    output: options.Output = None,
    as_json: options.Json = False,
    detail: options.Detail = False,
    plugin_dir: options.PluginDirs = None,
) -> None:
    """Print or export the results in a study, without fitting anything."""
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
