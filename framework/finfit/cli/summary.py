"""`finfit summary`."""

import sys
from collections.abc import Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path

import click

from finfit.base.errors import UsageError
from finfit.base.quantities import quantity
from finfit.base.units import format_number
from finfit.cli import options
from finfit.cli.inputs import is_study, study_of
from finfit.cli.lots import open_lot, split_facts
from finfit.cli.output import Report, progress_bar
from finfit.cli.text import print_table, printable, warn_of_plugins
from finfit.comparing.headlines import Headliner, headline_keys
from finfit.comparing.limits import parse_limits
from finfit.comparing.summary import Summary
from finfit.comparing.summary import summary as summarise
from finfit.host.registry import default_registry
from finfit.host.writing import guard_output
from finfit.results.collection import Results
from finfit.running.job import collect
from finfit.running.journal import Journal, fingerprint, job_fingerprint
from finfit.running.workers import Backend


@click.command(short_help="One row per device, with a verdict.")
@options.paths
@options.settings
@options.facts
@options.where
@options.columns
@options.repeatable("--limit", "VALUE=LOW:HIGH", "Limit a value: v_th_gm=0.43:0.55, swing=:88.")
@options.jobs
@options.scheduler
@options.output
@options.as_json
@options.plugin_dirs
def summary(
    paths: Sequence[Path],
    set_: Sequence[str],
    device: Sequence[str],
    where: Sequence[str],
    column: Sequence[str],
    limit: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """One row per device: its sizes and headline values, and whether it is good, suspect or bad.

    PATH... are files, folders, zips or one study.
    """
    registry = default_registry()
    warn_of_plugins(registry.failures)
    limits = parse_limits(options.where_pairs(limit, "--limit"), registry)
    methods = [registry.method(name) for name in headline_keys(registry, limits)]
    settings, facts = split_facts(options.pairs("--set", set_), options.pairs("--device", device), methods)
    columns, chosen = options.pairs("--column", column), options.where_pairs(where)
    stored = next((path for path in paths if is_study(path)), None)
    if output:
        guard_output(output, inputs=paths)
    if output and is_study(output) and not (stored and output.exists() and stored.samefile(output)):
        raise UsageError("a summary can store its limits only in the study that it is of; make one with `finfit fit`")
    exporter = registry.exporter(output.name) if output and not is_study(output) else None
    table_only = not output or output.suffix.lower() in (".csv", ".json")
    headliner = Headliner.of(
        registry, settings, chosen, list(limits), table_only, bool(exporter and exporter.needs_plots)
    )
    journal = Journal(output) if output and not stored else None
    report = Report(False, output, None)
    with report.stoppable(), progress_bar() as progress:
        if stored:
            study = study_of(paths, facts, columns)
            report.notices += study.data.notices
            found = summarise(study, settings, where=chosen, limits=limits, jobs=jobs)
        else:
            with closing(open_lot(paths, facts, columns, Backend(jobs, scheduler), journal, progress, report)) as lot:
                key = fingerprint("summary", table_only, headliner.keys, *map(job_fingerprint, headliner.jobs))
                results = collect(list(lot.outcomes(headliner, key)))
            found = Summary(Results(results, (*report.errors, *results.errors), results.skipped), limits, registry)
        report.errors, report.skipped, report.rows = list(found.errors), list(found.skipped), len(found)
        if as_json:
            sys.stdout.writelines(chain(found.json_parts(), "\n"))
        elif found:
            _print(found, in_full=not output)
        if output and is_study(output):
            study.set_limits(found.limits)
            study.save(output)
        elif output and found:
            found.export(output)
    report.finish(journal)


def _print(found: Summary, in_full: bool) -> None:
    sizes = found.sizes

    def size(row_device: object, name: str) -> str:
        stated = getattr(row_device, name)
        return stated if isinstance(stated, str) else format_number(stated, quantity(name).unit)

    if in_full:
        shared, own = found.conditions
        any_differ = any(own)
        rows = [
            (
                row.device.name,
                *(size(row.device, name) for name in sizes),
                *[conditions or "—"] * any_differ,
                *(row.values.get(name, "—") for name in found.columns),
                row.verdict,
            )
            for row, conditions in zip(found, own, strict=True)
        ]
        print_table(("device", *sizes, *["conditions"] * any_differ, *found.columns, "verdict"), rows)
        lines = ["", *[f"At {shared}."] * bool(shared)]
        for verdict in ("bad", "suspect"):
            lines += [
                f"{verdict}: {row.device.name}: {' '.join(row.reasons)}" for row in found if row.verdict == verdict
            ]
        print(printable("\n".join([*lines, *(f"note: {note}" for note in found.notes)])))
    print(printable(found.headline))
