"""`finfit show`."""

from pathlib import Path
from typing import Annotated

import typer

from finfit.cli import options
from finfit.cli.inputs import is_study
from finfit.cli.output import Report, check_output
from finfit.host.registry import default_registry
from finfit.running.job import Outcome
from finfit.studies.study import Study


def show(
    path: Annotated[Path, typer.Argument(metavar="STUDY", help="A .finfit file.")],
    output: options.Output = None,
    as_json: options.Json = False,
    plugin_dir: options.PluginDirs = None,
) -> None:
    """Print or export the results in a study, without fitting anything."""
    check_output(output)
    exporter = default_registry().exporter(output.name) if output and not is_study(output) else None
    study = Study.open(path)
    results = study.results
    report = Report(as_json, output, exporter)
    report.deliver([Outcome(list(results), list(results.errors))])
    if output and is_study(output):
        study.save(output)
    report.finish()
