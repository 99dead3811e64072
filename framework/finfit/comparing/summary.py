"""Which devices are good."""

import copy
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from finfit.base.display import html_table
from finfit.base.errors import Problem, UsageError
from finfit.base.quantities import quantity
from finfit.comparing.groups import lot_against_lot, spread_of
from finfit.comparing.headlines import Headliner, is_of_one_device, taken_alone
from finfit.comparing.limits import parse_limits
from finfit.comparing.rows import DeviceRow, within
from finfit.comparing.verdicts import judged_rows
from finfit.data.grouping import group_by_device
from finfit.host.exporter import ExportOptions
from finfit.host.registry import Registry, default_registry
from finfit.host.writing import atomic_file, export_to_file, guard_output
from finfit.results.collection import Results
from finfit.results.records import SCHEMA, device_record, json_safe, value_record
from finfit.results.result import Result
from finfit.results.table import ResultTable
from finfit.running.job import Outcome, collect, subject
from finfit.running.methods import WORKER_DIED, as_sweeps
from finfit.running.workers import Backend

if TYPE_CHECKING:
    import pandas

_SIZES = ("polarity", "width", "length", "height", "fins", "multiplier", "area")


def with_limits_moved(found: "Summary", limits: Mapping[str, Any]) -> "Summary":
    """With other limits on the same values, which needs no new screening."""
    moved = copy.copy(found)
    moved.limits = parse_limits(limits, found._registry)
    moved._rows = [within(row, moved.limits) for row in found._unlimited]
    vars(moved).pop("_by_name", None)
    return moved


def summary(
    data: Any,
    settings: Mapping[str, Any] | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    limits: Mapping[str, Any] | None = None,
    jobs: int | None = 1,
    registry: Registry | None = None,
) -> "Summary":
    """One row per device at nominal conditions: its headline values, and a verdict with its reasons.

    `data` is whatever `fit` takes, Results that exist already, or a Study, whose fits and limits are then used.
    `limits` is by value, such as `{"v_th_gm": (0.43, 0.55), "swing": (None, 88)}`.
    """
    registry, stored = registry or default_registry(), Results()
    if hasattr(data, "fit_all"):
        limits = {**data.limits, **(limits or {})}
        stored, data = Results() if settings or where else data.results, data.data
    elif isinstance(data, Results) or (isinstance(data, Sequence) and data and isinstance(data[0], Result)):
        if settings or where:
            raise UsageError("settings and where need data to fit; these are results already")
        return Summary(data, limits, registry)
    headliner = Headliner.of(registry, settings or {}, where or {}, list(parse_limits(limits or {}, registry)))
    sweeps = as_sweeps(data, registry)
    stored = Results([*stored, *taken_alone(stored, sweeps, registry)])
    # A stand-in's fit does not spare a device the leading method.
    methods = {job.extractor.name: job.extractor for job in headliner.jobs}
    done = {
        (result.device.name, result.method)
        for result in stored
        if result.method in methods and is_of_one_device(result, methods[result.method])
    }
    units = [own for own in group_by_device(sweeps) if _first_to_apply(headliner, own) not in done]
    outcomes = Backend(jobs).map(headliner, units, lambda own: Outcome(errors=[Problem(subject(own), WORKER_DIED)]))
    fresh = collect([Outcome(errors=list(getattr(sweeps, "errors", ()))), *outcomes])
    kept = [result for result in fresh if (result.device.name, result.method) not in done]
    return Summary(Results([*stored, *kept], fresh.errors, fresh.skipped), limits, registry)


def _first_to_apply(headliner: Headliner, sweeps: Sequence[Any]) -> tuple[str, str]:
    return sweeps[0].device.name, next((job.extractor.name for job in headliner.jobs if not job.why_not(sweeps)), "")


class Summary(Sequence[DeviceRow]):
    """A row for each device, by position or by name, with `device`, `conditions`, `values`, `verdict` and `reasons`.

    `columns` declares the values, `notes` has what holds for the whole lot, and `errors` what gave no row.
    """

    def __init__(
        self, results: Iterable[Result], limits: Mapping[str, Any] | None = None, registry: Registry | None = None
    ) -> None:
        self._registry = registry or default_registry()
        self.limits = parse_limits(limits or {}, self._registry)
        self._unlimited, self.columns, self.notes = judged_rows(results, self.limits, self._registry)
        self._rows = [within(row, self.limits) for row in self._unlimited]
        self.errors: tuple[Problem, ...] = getattr(results, "errors", ())
        self.skipped: tuple[Problem, ...] = getattr(results, "skipped", ())
        unchecked = [name for name in self.limits if self._rows and not any(name in row.values for row in self._rows)]
        self.notes += [f"No device has a value {name}, so its limit was not applied." for name in unchecked]

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[DeviceRow]:
        return iter(self._rows)

    def __getitem__(self, index: Any) -> Any:
        return self._by_name[index] if isinstance(index, str) else self._rows[index]

    @cached_property
    def _by_name(self) -> dict[str, DeviceRow]:
        return {row.device.name: row for row in self._rows}

    @property
    def counts(self) -> dict[str, int]:
        """How many devices have each verdict."""
        counted = Counter(row.verdict for row in self._rows)
        return {verdict: counted[verdict] for verdict in ("good", "suspect", "bad")}

    @property
    def failures(self) -> list[DeviceRow]:
        """The devices that are dead or outside a limit."""
        return [row for row in self._rows if row.verdict == "bad"]

    @property
    def passed(self) -> int:
        """How many devices work and are known to be within every limit that applies to them."""
        return sum(
            row.verdict != "bad"
            and all(row.values[name].value is not None for name in self.limits if name in row.values)
            for row in self._rows
        )

    @property
    def yield_(self) -> float | None:
        """The share of the devices that passed."""
        return self.passed / len(self) if self._rows else None

    @property
    def headline(self) -> str:
        """`38 devices: 35 good, 2 suspect, 1 bad`, with the yield if there are limits."""
        counts = ", ".join(f"{count} {verdict}" for verdict, count in self.counts.items() if count)
        text = f"{len(self)} device{'s' * (len(self) != 1)}{': ' * bool(counts)}{counts}"
        return (
            f"{text}; yield {self.yield_:.1%} ({self.passed} within the limits)" if self.limits and self._rows else text
        )

    @property
    def sizes(self) -> list[str]:
        """The facts of size and kind that any device has."""
        return [name for name in _SIZES if any(getattr(row.device, name) not in (None, 1) for row in self._rows)]

    @cached_property
    def conditions(self) -> tuple[str, list[str]]:
        """In words: the conditions that all rows share, and each row's others."""
        said = {tuple(row.conditions.items()): row.lead for row in self._rows}
        parts = {own: list(filter(None, lead.conditions_text.split(", "))) for own, lead in said.items()}
        shared = [part for part in next(iter(parts.values()), []) if all(part in own for own in parts.values())]
        others = {key: ", ".join(part for part in own if part not in shared) for key, own in parts.items()}
        return ", ".join(shared), [others[tuple(row.conditions.items())] for row in self._rows]

    def statistics(self, name: str, by: str | Sequence[str] = ("polarity", "width", "length")) -> "pandas.DataFrame":
        """One value's count, median, σ, range and failures, over each group that agrees in the facts `by`."""
        import pandas

        facts = [by] if isinstance(by, str) else list(by)
        groups: dict[tuple[Any, ...], list[float]] = {}
        for group, value in self._known(name, facts):
            groups.setdefault(group, []).append(value)
        limit = self.limits.get(name, (None, None))
        rows = [{**dict(zip(facts, key, strict=True)), **spread_of(y, limit)._asdict()} for key, y in groups.items()]
        return pandas.DataFrame(rows)

    def against(self, other: "Summary", name: str) -> "pandas.DataFrame":
        """Another lot less this one in one value, size by size, with the error that the devices' scatter gives."""
        import pandas

        facts = ("polarity", "width", "length")
        found = lot_against_lot(self._known(name, facts), other._known(name, facts))
        rows = [(*size, len(a), len(b), change.value, change.stderr) for size, (a, b, change) in found.items()]
        return pandas.DataFrame(rows, columns=[*facts, "devices", "other_devices", "difference", "stderr"])

    def _known(self, name: str, facts: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], float]]:
        for row in self._rows:
            value = row.values.get(name) or row.lead.values.get(name)
            if value is not None and value.value is not None:
                yield tuple(map({**row.device.facts, **row.conditions}.get, facts)), value.value

    def to_frame(self) -> "pandas.DataFrame":
        """A row per device, with `v_th_gm` and `v_th_gm_uncertainty`. Units are in `attrs["units"]`."""
        import pandas

        units, rows = self._table()
        frame = pandas.DataFrame(list(rows), columns=list(units))
        frame.attrs["units"] = {name: unit for name, unit in units.items() if unit}
        return frame

    def table(self) -> tuple[list[str], Iterator[list[Any]]]:
        """Headings with units, and rows of plain values, for an Exporter."""
        units, rows = self._table()
        return [f"{name} ({unit})" if unit else name for name, unit in units.items()], rows

    def _table(self) -> tuple[dict[str, str], Iterator[list[Any]]]:
        sizes = self.sizes
        tags = list(dict.fromkeys(tag for row in self._rows for tag in row.device.tags))
        conditions = list(dict.fromkeys(name for row in self._rows for name in row.conditions))
        units = {"device": "", "verdict": "", **{name: quantity(name).unit for name in (*sizes, *conditions)}}
        for name, item in self.columns.items():
            units |= {name if name not in units else f"fitted_{name}": item.unit, f"{name}_uncertainty": item.unit}
        units |= {f"device_{tag}" if tag in {*units, "reasons"} else tag: "" for tag in tags} | {"reasons": ""}

        def cells(row: DeviceRow) -> list[Any]:
            values = [row.values.get(name) for name in self.columns]
            numbers = [number for v in values for number in ((v.value, v.uncertainty) if v else (None, None))]
            stated = [*(getattr(row.device, name) for name in sizes), *map(row.conditions.get, conditions)]
            return [
                row.device.name,
                row.verdict,
                *stated,
                *numbers,
                *map(row.device.tags.get, tags),
                " ".join(row.reasons),
            ]

        return units, map(cells, self._rows)

    def json_parts(self) -> Iterator[str]:
        """`to_json` piece by piece, for a large lot."""
        yield f'{{"schema": {SCHEMA}, "devices": ['
        for position, row in enumerate(self._rows):
            record = {
                "device": device_record(row.device),
                "conditions": json_safe(row.conditions),
                "values": {name: value_record(value) for name, value in row.values.items()},
                "verdict": row.verdict,
                "reasons": row.reasons,
                "method": row.lead.method,
                "failed": row.failed,
            }
            yield "," * bool(position) + "\n" + json.dumps(record, allow_nan=False)
        errors = [vars(problem) for problem in (*self.errors, *(() if self._rows else self.skipped))]
        rest = {"errors": errors, "notes": self.notes, "limits": self.limits, "yield": self.yield_}
        yield "],\n" + json.dumps(rest)[1:]

    def to_json(self) -> str:
        """The form that the command line prints with `--json`."""
        return "".join(self.json_parts())

    def export(self, path: str | os.PathLike[str], options: ExportOptions | None = None) -> None:
        """Write the table as .csv or .json, or the results behind it in any other format, such as .xlsx or .html."""
        import csv
        import io

        path = Path(path)
        results = list({id(r): r for row in self._rows for r in (row.lead, *row.results.values())}.values())
        guard_output(path, results)
        if path.suffix.lower() not in (".csv", ".json"):
            options = replace(options or ExportOptions(), limits=self.limits)
            export_to_file(self._registry.exporter(path.name), results, path, options)
            return
        with atomic_file(path) as file:
            text = io.TextIOWrapper(file, "utf-8", newline="")
            if path.suffix.lower() == ".json":
                text.writelines(self.json_parts())
            else:
                headings, rows = self.table()
                csv.writer(text).writerows(map(ResultTable.csv_cell, cells) for cells in (headings, *rows))
            text.detach()

    def __repr__(self) -> str:
        return f"<Summary of {self.headline}>"

    def _repr_html_(self) -> str:
        rows = (
            [r.device.name, r.verdict, *(r.values.get(n, "") for n in self.columns), " ".join(r.reasons)] for r in self
        )
        return html_table(self.headline, ("Device", "Verdict", *self.columns, "Reasons"), rows, self.notes)
