"""A piece of work that can be changed, saved and opened again."""

import io
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from finfit.base.display import html_table
from finfit.base.errors import FinfitError, Problem, ReadError, UsageError
from finfit.base.facts import stated_facts
from finfit.base.tolerance import as_stated
from finfit.comparing.limits import parse_limits
from finfit.data.grouping import group_by_device
from finfit.data.sweep import Sweep
from finfit.host.outputs import is_own_output
from finfit.host.reader import Preview, Source
from finfit.host.registry import Registry, default_registry
from finfit.host.writing import atomic_file
from finfit.reading.answers import write_answers
from finfit.reading.beside import files_over, folder_file, folder_file_path, serves_folders_below
from finfit.reading.files import FileRef, files_from_bytes, find_files
from finfit.reading.load import Dataset, PathLike
from finfit.reading.one_file import stray_kind
from finfit.reading.strays import kind_by_name
from finfit.results.collection import Results
from finfit.running.job import collect
from finfit.running.journal import sweeps_fingerprint
from finfit.running.methods import Progress, make_job
from finfit.running.workers import Backend
from finfit.studies.contents import Contents, Run
from finfit.studies.file import EXTENSION, read_study, write_study
from finfit.studies.reread import mark_reread
from finfit.studies.runs import StudyRunner, shown_outcome
from finfit.studies.sources import LEFT_OUT_BY_USER as LEFT_OUT_BY_USER
from finfit.studies.sources import Readings


class Study:
    """Files, the user's facts, column maps and left-out points, and the latest results of each method.

    A change to a device's inputs marks its results as out of date, until `refit` or `fit` replaces them.
    """

    def __init__(self, registry: Registry | None = None) -> None:
        self._registry = registry or default_registry()
        self._contents = Contents()
        self._readings = Readings(self._contents, self._registry)
        self._data: Dataset | None = None
        self._results = (-1, Results())
        self._path: Path | None = None

    @classmethod
    def open(cls, file: PathLike | bytes, registry: Registry | None = None, name: str = "the study") -> "Study":
        """From a .finfit file's path, or from its bytes, in which case errors call it `name`."""
        path = None
        if not isinstance(file, bytes):
            name, path = str(file), Path(file).resolve()
            try:
                file = Path(file).read_bytes()
            except OSError as error:
                raise FinfitError(f"{name}: it cannot be opened: {error.strerror}") from None
        study = cls(registry)
        study._contents, study._path = read_study(file, name), path
        study._readings = Readings(study._contents, study._registry)
        if study._contents.is_of_format_1 and study._contents.runs:
            mark_reread(study._contents, study._readings, study.data)
        return study

    def save(self, path: PathLike) -> None:
        """It replaces no measurement, and warns if it replaces another study that holds work which this one lacks."""
        path = Path(path)
        if path.is_file() and path.stat().st_size and path.resolve() != self._path:
            if path.suffix.lower() != EXTENSION and not is_own_output(path):
                raise UsageError(f"{path} exists and is no study; it may be an input, so choose another name")
            if lost := _work_only_in(path, self._contents):
                warnings.warn(f"{path} held {lost}, which are now gone; open a study to add to it", stacklevel=2)
        with atomic_file(path) as file:
            write_study(self._contents, file)
        self._path = path.resolve()

    def __repr__(self) -> str:
        return f"<Study: {len(self.sources)} files, {len(self.results)} results>"

    def _repr_html_(self) -> str:
        counts = Counter((result.method, result.status) for result in self.results)
        return html_table(repr(self)[1:-1], ("Method", "Status", "Results"), ((*kind, n) for kind, n in counts.items()))

    def to_bytes(self) -> bytes:
        write_study(self._contents, file := io.BytesIO())
        return file.getvalue()

    @property
    def data(self) -> Dataset:
        if self._data is None:
            self._data = self._readings.dataset()
        return self._data

    @property
    def results(self) -> Results:
        """Of all methods. One that is out of date says so in a warning."""
        if self._results[0] != self._contents.revision:
            self._results = self._contents.revision, collect([shown_outcome(run) for run in self._contents.runs])
        return self._results[1]

    @property
    def sources(self) -> list[str]:
        """The names of its files, readable or not, without those that proved to be no measurements."""
        passed_over = self._readings.passed_over if self._contents.found and self.data is not None else ()
        return [name for name in self._contents.sources if name not in passed_over]

    @property
    def out_of_date(self) -> int:
        """How many results were made before their inputs changed."""
        return sum(len(run.outcome.results) for run in self._contents.runs if run.stale)

    @property
    def limits(self) -> dict[str, tuple[float | None, float | None]]:
        """The lowest and the highest allowed of each value that has limits."""
        return {name: (low, high) for name, (low, high) in self._contents.limits.items()}

    def set_limits(self, limits: Mapping[str, Any]) -> None:
        """Replace the limits: `{"v_th_gm": "0.43:0.55", "swing": (None, 88)}`."""
        self._contents.limits = {name: list(ends) for name, ends in parse_limits(limits, self._registry).items()}

    def add(self, paths: PathLike | Iterable[PathLike], under: str = "") -> list[str]:
        """Add files, folders and zips, below the folder `under` if given. Returns their names in the study."""
        return self._add(*find_files([paths] if isinstance(paths, str | os.PathLike) else paths), under)

    def add_bytes(self, files: Mapping[str, bytes], under: str = "") -> list[str]:
        """The same for files in memory, by name. A devices.csv also serves files that came or come separately."""
        tables = {name: data for name, data in files.items() if serves_folders_below(name)}
        refs, problems = files_from_bytes({name: data for name, data in files.items() if name not in tables})
        for name, data in tables.items():
            self.remove([name])
            try:
                kept, fault = folder_file(Source(name, data))
                self._contents.device_tables[folder_file_path(str(PurePosixPath(under, name)))] = kept
            except ReadError as error:
                fault = str(error)
            if fault:
                problems.append(Problem(name, fault))
        return self._add(refs, problems, under)

    def remove(self, sources: Iterable[str]) -> None:
        """Take files out, with the results that rest on them alone."""
        contents, gone = self._contents, set(sources)
        with self._changing():
            contents.problems = [problem for problem in contents.problems if problem.source not in gone]
            for name in gone:
                for by_source in (contents.sources, contents.device_facts, contents.columns, contents.left_out):
                    by_source.pop(name, None)
                contents.anchors.pop(name, None)
                contents.found.discard(name)
                contents.named_as_before.discard(name)
                self._readings.forget(name)
            contents.runs = [run for run in contents.runs if not gone.issuperset(run.sources)]

    def set_facts(self, facts: Mapping[str, Any], devices: Iterable[str] | None = None) -> None:
        """State facts or conditions for these devices, or for all. None takes a fact away."""
        facts = {name: as_stated(given) for name, given in stated_facts(facts).items()}
        contents = self._contents
        sweeps = [] if devices is None else self._sweeps_of(devices)
        with self._changing():
            if devices is None:
                contents.facts.update(facts)
            for sweep in sweeps:
                in_file = self._readings.used(sweep.source).sweeps[sweep.index].device.name
                contents.device_facts.setdefault(sweep.source, {}).setdefault(in_file, {}).update(facts)
            for name in {sweep.source for sweep in sweeps}:
                self._readings.anchor(name)

    def map_columns(self, columns: Mapping[str, str], sources: Iterable[str] | None = None) -> None:
        """Read these files, or all, with a column map. Points left out of them come back in."""
        with self._changing():
            for name in list(self._contents.sources) if sources is None else sources:
                if dict(columns) != self._contents.columns.get(name, {}):
                    self._contents.left_out.pop(name, None)
                    if self._contents.device_facts.get(name):
                        self._readings.anchor(name)
                    else:
                        self._contents.anchors.pop(name, None)
                    self._contents.columns[name] = dict(columns)
                    self._readings.forget(name)

    def try_columns(self, source: str, columns: Mapping[str, str]) -> Dataset:
        """What one file would give with this column map. Nothing changes."""
        contents = self._contents
        alone = Contents({source: contents.sources[source]}, facts=contents.facts, columns={source: dict(columns)})
        return Readings(alone, self._registry).dataset()

    def saved_columns(self, earlier: bytes = b"") -> bytes:
        """Its column maps as a finfit-columns.json, which serves the files of the same layouts wherever it is put
        beside them. They are added to an `earlier` one."""
        read = {sweep.source for sweep in self.data}
        mapped = []
        for name, columns in self._contents.columns.items():
            matched = self._readings.used(name).listing.matched if name in read else ()
            if matched and (preview := self.preview(name)):
                mapped.append((name, preview.names, {key: columns[key] for key in columns if key in matched}))
        return write_answers(mapped, earlier)

    def leave_out(self, points: Mapping[Sweep, Iterable[int]]) -> None:
        """For each sweep, the positions of all the points that the user leaves out of it."""
        with self._changing():
            for sweep, positions in points.items():
                self._readings.of(sweep.source)
                self._contents.left_out.setdefault(sweep.source, {})[sweep.index] = sorted({*map(int, positions)})
            for name in {sweep.source for sweep in points}:
                self._readings.anchor(name)

    def fit(
        self,
        method: str,
        settings: Mapping[str, Any] | None = None,
        *,
        where: Mapping[str, Any] | None = None,
        devices: Iterable[str] | None = None,
        profile: bool = False,
        jobs: int | None = 1,
        progress: Progress | None = None,
    ) -> Results:
        """As `finfit.fit`, on these devices or on all. Each device's results are kept as soon as it is done."""
        job = make_job(method, settings, where, profile=profile, registry=self._registry)
        runner = StudyRunner(self._contents, self.data, where or {}, Backend(jobs), progress)
        return collect(list(runner.one(job, self.data.sweeps if devices is None else self._sweeps_of(devices))))

    def fit_all(self, *, jobs: int | None = 1, progress: Progress | None = None, keep_tuned: bool = False) -> Results:
        """Run, with its default settings, every method that applies to anything here.

        With `keep_tuned`, a fit that the user has made with other settings or a window stays as it is.
        """
        methods = [make_job(name, registry=self._registry) for name in self._registry.routine_methods()]
        runner = StudyRunner(self._contents, self.data, {}, Backend(jobs), progress)
        return collect(list(runner.all_that_apply(methods, keep_tuned)))

    def refit(self, jobs: int | None = 1, progress: Progress | None = None) -> None:
        """Fit again whatever is out of date, each with the settings that it had."""
        installed = {entry.item.name for entry in self._registry.entries("model", "extractor")}
        batches: dict[str, list[Run]] = {}
        for run in self._contents.runs:
            if run.stale and run.method in installed:
                batches.setdefault(repr((run.method, run.settings, run.where)), []).append(run)
        for runs in sorted(batches.values(), key=lambda runs: bool(self._registry.method(runs[0].method).needs)):
            first, sources = runs[0], {source for run in runs for source in run.sources}
            devices = dict.fromkeys(sweep.device.name for sweep in self.data if sweep.source in sources)
            self.fit(first.method, first.settings, where=first.where, devices=devices, jobs=jobs, progress=progress)

    def _add(self, refs: Sequence[FileRef], problems: Sequence[Problem], under: str) -> list[str]:
        contents, added = self._contents, []
        with self._changing():
            contents.problems += [problem for problem in problems if problem not in contents.problems]
            for ref in refs:
                path = PurePosixPath(under, ref.name)
                try:
                    source = ref.load()
                except ReadError as error:
                    if not ref.chosen and (kind := kind_by_name(ref.name)):
                        contents.strays[str(path)] = kind
                    else:
                        contents.problems.append(Problem(ref.name, str(error)))
                    continue
                if not ref.chosen and (kind := stray_kind(source, self._registry)):
                    contents.strays[str(path)] = kind
                    continue
                name, copy = str(path), 1
                while name in contents.sources and contents.sources[name].data != source.data:
                    name = str(path.with_stem(f"{path.stem} ({(copy := copy + 1)})"))
                contents.sources[name] = replace(source, name=name)
                (contents.found.discard if ref.chosen else contents.found.add)(name)
                self._readings.forget(name)
                added.append(name)
            self._attach_device_tables()
        return added

    def _attach_device_tables(self) -> None:
        contents = self._contents
        for name, source in contents.sources.items() if contents.device_tables else ():
            tables = files_over(name, contents.device_tables)
            if not tables.items() <= source.beside.items():
                contents.sources[name] = replace(source, beside={**source.beside, **tables})
                self._readings.forget(name)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """Marks as stale the runs on any device that the enclosed change alters."""
        before = self._fingerprints() if self._contents.runs else {}
        try:
            yield
        finally:
            self._data = None
            self._contents.revision += 1
        after = self._fingerprints() if self._contents.runs else {}
        for run in self._contents.runs:
            run.stale = run.stale or any(before.get(name) != after.get(name) for name in run.devices)

    def _fingerprints(self) -> dict[str, str]:
        return {sweeps[0].device.name: sweeps_fingerprint(sweeps) for sweeps in group_by_device(self.data)}

    def preview(self, source: str) -> Preview | None:
        """A file's first rows and what its columns are taken for, if it is a table."""
        return self._readings.preview(source)

    def _sweeps_of(self, devices: Iterable[str]) -> list[Sweep]:
        names = {devices} if isinstance(devices, str) else set(devices)
        if unknown := names - self.data.devices.keys():
            raise UsageError(f"the study has no device '{min(unknown)}'")
        return [sweep for sweep in self.data if sweep.device.name in names]


def _work_only_in(path: Path, ours: Contents) -> str:
    try:
        theirs = read_study(path.read_bytes(), str(path))
    except (FinfitError, OSError):
        return ""
    runs = {(run.method, *run.devices) for run in theirs.runs} - {(run.method, *run.devices) for run in ours.runs}
    corrections = [
        name
        for kind in ("device_facts", "columns", "left_out")
        for name, stated in getattr(theirs, kind).items()
        if stated and stated != getattr(ours, kind).get(name)
    ] + list(theirs.facts.keys() - ours.facts.keys())
    counts = (("fits", runs), ("corrections", corrections), ("files", theirs.sources.keys() - ours.sources.keys()))
    return ", ".join(f"{len(lost)} {what}" for what, lost in counts if lost)


def contents_of(study: Study) -> Contents:
    """For finfit's own front ends; no part of the public API."""
    return study._contents
