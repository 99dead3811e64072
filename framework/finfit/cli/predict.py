"""`finfit predict`."""

from typing import Annotated

import typer

from finfit.cli import options
from finfit.cli.output import Report, check_output, print_table
from finfit.registry import default_registry
from finfit.result import Result
from finfit.running import predict as running
from finfit.running.job import Outcome


def predict(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A Model; see `finfit plugins`.")],
    set_: options.Set = None,
    sweep: Annotated[
        list[str] | None,
        options.repeatable("--sweep", "NAME=START:STOP:STEP", "Sweep an input or a parameter; a,b,c lists values."),
    ] = None,
    output: options.Output = None,
    as_json: options.Json = False,
    plugin_dir: options.PluginDirs = None,
) -> None:
    """Evaluate a model: its derived figures, and its curves."""
    check_output(output)
    exporter = default_registry().exporter(output.name) if output else None
    settings, swept = options.pairs("--set", set_), options.pairs("--sweep", sweep)
    results = running.predict(model, settings, swept, plots=bool(exporter and exporter.needs_plots))
    report = Report(as_json, output, exporter)
    report.deliver([Outcome(list(results), list(results.errors))])
    if len(results) == 1 and swept and not (as_json or output):
        _print_curves(results[0])
    report.finish()


def _print_curves(result: Result) -> None:
    if result.curves:
        names = [*result.curves[0].conditions, *result.curves[0].data]
        rows = (zip(*(curve[name] for name in names), strict=True) for curve in result.curves)
        print_table(names, ([f"{value:.6g}" for value in row] for curve in rows for row in curve))
