"""`finfit predict`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

import finfit
from finfit.base.errors import UsageError
from finfit.cli import options
from finfit.cli.output import Report, progress_bar
from finfit.cli.text import print_table
from finfit.host.registry import default_registry
from finfit.host.writing import guard_output
from finfit.results.result import Result
from finfit.running.job import Outcome


@click.command(short_help="Evaluate a model, solve it for a target, or find its spread.")
@click.argument("model")
@options.settings
@options.repeatable("--sweep", "NAME=START:STOP:STEP", "Sweep an input or a parameter; a,b,c lists values.")
@click.option("--solve", metavar="NAME=LOW:HIGH", help="Find the value that meets --target.")
@click.option("--target", metavar="FIGURE=LEVEL", help="What --solve is to meet.")
@options.repeatable("--vary", "NAME=SIGMA", "Monte Carlo over this parameter: 1nm or 5%.")
@click.option("--samples", metavar="N", default=500, show_default=True, help="How many draws --vary makes.")
@click.option("--preset", metavar="NAME", help="One of the model's design studies.")
@options.output
@options.as_json
@options.plugin_dirs
def predict(
    model: str,
    set_: Sequence[str],
    sweep: Sequence[str],
    solve: str | None,
    target: str | None,
    vary: Sequence[str],
    samples: int,
    preset: str | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Evaluate a MODEL (see `finfit plugins`): its curves and figures, the value that meets a target, or its spread."""
    if output:
        guard_output(output)
    exporter = default_registry().exporter(output.name) if output else None
    settings, swept = options.pairs("--set", set_), options.pairs("--sweep", sweep)
    if bool(solve) != bool(target) or bool(solve or swept) + bool(vary) + bool(preset) > 1:
        raise UsageError("--solve goes with --target and --sweep; --vary and --preset each go alone")
    with progress_bar() as bar:
        progress = partial(bar, "Predicting")
        if solve and target:
            ((unknown, between),) = options.pairs("--solve", [solve]).items()
            (goal,) = options.pairs("--target", [target]).items()
            low, _, high = between.partition(":")
            if not high:
                raise UsageError(f"--solve takes name=low:high, not '{solve}'")
            results = finfit.solve(model, unknown, (low, high), goal, settings, swept, progress=progress)
        elif vary:
            sigmas = options.pairs("--vary", vary)
            results = finfit.monte_carlo(model, sigmas, settings, samples=samples, progress=progress)
        else:
            plots = bool(exporter and exporter.needs_plots)
            results = finfit.predict(model, settings, swept, preset=preset, plots=plots, progress=progress)
    report = Report(as_json, output, exporter, detail=True)
    with report.stoppable():
        report.deliver([Outcome(list(results), list(results.errors))])
    for result in results if (swept or preset) and not (as_json or output) else ():
        _print_curves(result)
    report.finish()


def _print_curves(result: Result) -> None:
    if result.curves:
        names = [*result.curves[0].conditions, *result.curves[0].data]
        rows = [row for curve in result.curves for row in zip(*(curve[name].tolist() for name in names), strict=True)]
        headings = [f"{name} ({unit})" if (unit := result.units.get(name)) else name for name in names]
        print_table(headings, ([cell if isinstance(cell, str) else f"{cell:.6g}" for cell in row] for row in rows))
