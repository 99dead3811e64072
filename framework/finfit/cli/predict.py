"""`finfit predict`."""

from functools import partial
from typing import Annotated

import typer

import finfit
from finfit.base.errors import UsageError
from finfit.cli import options
from finfit.cli.output import Report, progress_bar
from finfit.cli.text import print_table
from finfit.host.registry import default_registry
from finfit.host.writing import guard_output
from finfit.results.result import Result
from finfit.running.job import Outcome


def predict(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A Model; see `finfit plugins`.")],
    set_: options.Set = None,
    sweep: Annotated[
        list[str] | None,
        options.repeatable("--sweep", "NAME=START:STOP:STEP", "Sweep an input or a parameter; a,b,c lists values."),
    ] = None,
    solve: Annotated[
        str | None, typer.Option(metavar="NAME=LOW:HIGH", help="Find the value that meets --target.")
    ] = None,
    target: Annotated[str | None, typer.Option(metavar="FIGURE=LEVEL", help="What --solve is to meet.")] = None,
    vary: Annotated[
        list[str] | None, options.repeatable("--vary", "NAME=SIGMA", "Monte Carlo over this parameter: 1nm or 5%.")
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="How many draws --vary makes.")] = 500,
    preset: Annotated[str | None, typer.Option(metavar="NAME", help="One of the model's design studies.")] = None,
    output: options.Output = None,
    as_json: options.Json = False,
    plugin_dir: options.PluginDirs = None,
) -> None:
    """Evaluate a model: its curves and figures, the value that meets a target, or its spread."""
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
