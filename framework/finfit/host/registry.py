"""Finds plugins, and keeps one that is broken from harming the others."""

import difflib
import inspect
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from hashlib import sha256
from importlib.metadata import entry_points
from operator import attrgetter
from pathlib import Path
from typing import Any

import pluggy

from finfit.base.declarations import Quantity, Sample
from finfit.base.display import html_table
from finfit.base.errors import FinfitError, Problem, UsageError, describe
from finfit.base.quantities import QUANTITIES
from finfit.host import hookspecs
from finfit.host.exporter import Exporter
from finfit.host.extractor import Extractor
from finfit.host.loose import Sources, at_hand, files_of, import_file, plugin_files, sources_in
from finfit.host.model import Model
from finfit.host.model_fit import ModelFit
from finfit.host.reader import Reader
from finfit.host.validation import declaration_faults
from finfit.results.records import json_safe
from finfit.results.result import MethodInfo

PLUGIN_DIR_VARIABLE = "FINFIT_PLUGIN_DIR"
_KINDS: dict[str, Any] = {"model": Model, "extractor": Extractor, "reader": Reader, "exporter": Exporter}


@dataclass(frozen=True)
class Entry:
    """One Model, Extractor, Reader or Exporter, and the package that it came from.

    `rank` is -1 for a hook marked `tryfirst`, and 1 for `trylast`.
    """

    kind: str
    item: Any
    package: str
    version: str
    rank: int = 0

    @cached_property
    def info(self) -> MethodInfo:
        return describe_plugin(self.item, f"{self.package} {self.version}".strip())


def describe_plugin(item: Any, version: str = "") -> MethodInfo:
    about = inspect.cleandoc(item.__doc__ or "")
    bounds = {
        p.name: json_safe({"min": p.min, "max": p.max, "signed": p.signed}) for p in getattr(item, "parameters", ())
    }
    return MethodInfo(item.title or item.name, about, getattr(item, "equation", ""), version, bounds)


class Registry:
    """Everything that the installed plugins, and the .py files in `plugin_dirs`, provide."""

    def __init__(self, plugin_dirs: Iterable[str | Path] = ()) -> None:
        self.plugin_dirs = tuple(str(folder) for folder in plugin_dirs)
        self.failures: list[Problem] = []
        self._entries: dict[tuple[str, str], Entry] = {}
        self._loose = tuple((folder, sources_in(Path(folder))) for folder in self.plugin_dirs)
        self._added: list[tuple[Any, str]] = []
        # Built-in plugins go first, so that it is the newcomer that loses a clash of names.
        found = [(point.dist.name if point.dist else "", point) for point in entry_points(group="finfit")]
        for package, point in sorted(found, key=lambda pair: (pair[0] != "finfit", pair[0], pair[1].name)):
            self._load(point.load, point.name, package, point.dist.version if point.dist else "")
        for folder in map(Path, self.plugin_dirs):
            if not folder.is_dir():
                raise UsageError(f"the plugin folder {folder} does not exist")
            found_here = plugin_files(folder)
            if not found_here:
                self.failures.append(Problem(folder.name, "failed to load: it holds no .py file and no package"))
            for name, path in found_here.items():
                digest = sha256(b"".join(file.read_bytes() for file in files_of(path))).hexdigest()[:12]
                self._load(partial(import_file, path, digest), name, name, digest)

    def __repr__(self) -> str:
        return f"<Registry: {len(self._entries)} plugins, {len(self.failures)} failures>"

    def _repr_html_(self) -> str:
        rows = [(entry.item.name, entry.kind, entry.info.title, entry.package) for entry in self.entries()]
        return html_table("Plugins", ("Name", "Kind", "Title", "Package"), rows, map(str, self.failures))

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker finds the installed plugins for itself, once. Loose ones travel, since it may not see our files.
        return _rebuild, (self._loose, tuple(self._added))

    def add(self, plugin: Any, name: str) -> None:
        """Register a module or an object that has hook implementations, without packaging it."""
        self._added.append((plugin, name))
        self._load(lambda: plugin, name, name, "")

    def _load(self, load: Callable[[], Any], name: str, package: str, version: str) -> None:
        label = name if name == package else f"{name} ({package})"
        # A manager each: pluggy would let one plugin's fault fail a hook call for all of them.
        manager = pluggy.PluginManager("finfit")
        manager.add_hookspecs(hookspecs)
        try:
            plugin = load()
            manager.register(plugin, name)
            manager.check_pending()
            if not manager.get_hookcallers(plugin):
                raise FinfitError("it implements no hook; mark one with @finfit.hookimpl")
        except (Exception, SystemExit) as error:
            self.failures.append(Problem(label, f"failed to load: {describe(error)}"))
            return
        for kind in _KINDS:
            hook = getattr(manager.hook, f"finfit_{kind}s")
            if any(one.wrapper or one.hookwrapper for one in hook.get_hookimpls()):
                text = f"its hook finfit_{kind}s is a wrapper, which is not supported: each plugin's hooks run alone"
                self.failures.append(Problem(label, text))
                continue
            rank = sum(one.trylast - one.tryfirst for one in hook.get_hookimpls())
            try:
                answers = hook()
                items = [item for answer in answers for item in _as_list(answer)]
            except (Exception, SystemExit) as error:
                self.failures.append(Problem(label, f"its hook finfit_{kind}s failed: {describe(error)}"))
                continue
            for item in items:
                try:
                    self._enter(Entry(kind, item() if isinstance(item, type) else item, package, version, rank))
                except Exception as error:
                    self.failures.append(Problem(label, describe(error)))

    def _enter(self, entry: Entry) -> None:
        kind, item = entry.kind, entry.item
        if not isinstance(item, _KINDS[kind]):
            raise FinfitError(f"finfit_{kind}s returned {item!r}, which is not a finfit.{kind.capitalize()}")
        if faults := declaration_faults(item):
            raise FinfitError(f"the {kind} {item.name or type(item).__name__} is not usable: {'; '.join(faults)}")
        # Models and Extractors are both fitted by name, so only one package may use a name for the two.
        twin = self._entries.get(({"model": "extractor", "extractor": "model"}.get(kind, ""), item.name))
        taken = self._entries.get((kind, item.name)) or (twin if twin and twin.package != entry.package else None)
        if taken:
            raise FinfitError(f"the name '{item.name}' is taken by the {taken.kind} from {taken.package}")
        self._entries[kind, item.name] = entry

    def entries(self, *kinds: str) -> list[Entry]:
        chosen = [entry for entry in self._entries.values() if not kinds or entry.kind in kinds]
        return sorted(chosen, key=attrgetter("rank"))

    def model_entry(self, name: str) -> Entry:
        return self._find(name, "model", "model")

    def method_entry(self, name: str) -> Entry:
        return self._find(name, "method", "extractor", "model")

    def method(self, name: str) -> Extractor:
        """The Extractor of this name, or else a plain fit of the Model of this name."""
        item = self.method_entry(name).item
        return ModelFit(item) if isinstance(item, Model) else item

    def method_names(self) -> list[str]:
        """Every Extractor, and every Model that no Extractor takes care of."""
        extractors = [entry.item for entry in self.entries("extractor")]
        covered = {item.name for item in extractors} | {item.model.name for item in extractors if item.model}
        models = [entry.item.name for entry in self.entries("model") if entry.item.name not in covered]
        return [item.name for item in extractors] + models

    def routine_methods(self) -> list[str]:
        """What `all` runs: the leading methods first, and each after those that it needs."""
        methods = {name: method for name in self.method_names() if (method := self.method(name)).in_all}
        ordered: dict[str, None] = {}

        def place(name: str, within: tuple[str, ...]) -> None:
            if name in methods and name not in ordered and name not in within:
                for needed in methods[name].needs:
                    place(needed, (*within, name))
                ordered[name] = None

        for name in sorted(methods, key=lambda name: (methods[name].across_devices, -methods[name].leads)):
            place(name, ())
        return list(ordered)

    def exporter(self, file_name: str) -> Exporter:
        """The one with the longest matching extension. Among equals, one that the user installed goes first."""
        entries = sorted(self.entries("exporter"), key=lambda entry: (entry.rank, entry.package == "finfit"))
        exporters = [entry.item for entry in entries]
        matches = [(e, end) for e in exporters for end in e.extensions if file_name.lower().endswith(end.lower())]
        if matches:
            return max(matches, key=lambda match: len(match[1]))[0]
        known = ", ".join(extension for exporter in exporters for extension in exporter.extensions)
        raise UsageError(f"no exporter writes {Path(file_name).name}; use one of: {known}")

    def quantities(self) -> dict[str, Quantity]:
        """All that a column of data can be: the built-in quantities, and those that methods declare."""
        declared = [item for entry in self.entries("model") for item in (*entry.item.inputs, entry.item.output)]
        declared += [item for entry in self.entries("extractor") for item in entry.item.columns]
        extra = {item.name: item for item in declared if isinstance(item, Quantity) and item.name not in QUANTITIES}
        return {**QUANTITIES, **extra}

    def reported(self, name: str) -> Quantity:
        """The declaration of a value, from the leading method that gives it."""
        methods = sorted(map(self.method, self.method_names()), key=lambda method: -method.leads)
        declared = {item.name: item for method in methods[::-1] for item in (*method.parameters, *method.outputs)}
        if name not in declared:
            close = difflib.get_close_matches(name, declared, n=1)
            raise UsageError(f"no method gives a value '{name}'{f'; did you mean {close[0]}?' if close else ''}")
        return declared[name]

    def samples(self) -> dict[str, Sample]:
        """Each method's sample data, by the method's name."""
        return {name: sample for name in self.method_names() if (sample := self.method(name).sample)}

    def _find(self, name: str, what: str, *kinds: str) -> Entry:
        for kind in kinds:
            if (kind, name) in self._entries:
                return self._entries[kind, name]
        known = ", ".join(sorted({entry.item.name for entry in self.entries(*kinds)}))
        broken = "; a plugin failed to load, see `finfit plugins`" if self.failures else ""
        raise UsageError(f"there is no {what} '{name}'; installed are: {known}{broken}")


def _as_list(answer: Any) -> list[Any]:
    return [answer] if isinstance(answer, (type, *_KINDS.values())) else list(answer)


@cache
def _shared(plugin_dirs: tuple[str, ...]) -> Registry:
    return Registry(plugin_dirs)


def _rebuild(loose: tuple[tuple[str, Sources], ...], added: tuple[tuple[Any, str], ...]) -> Registry:
    plugin_dirs = tuple(at_hand(folder, sources) for folder, sources in loose)
    registry = Registry(plugin_dirs) if added else _shared(plugin_dirs)
    if registry._loose != tuple((here, sources) for here, (_, sources) in zip(plugin_dirs, loose, strict=True)):
        _shared.cache_clear()  # A worker outlives a run, and the files have changed since its last.
        at_hand.cache_clear()
        registry = Registry(tuple(at_hand(folder, sources) for folder, sources in loose))
    for plugin, name in added:
        registry.add(plugin, name)
    return registry


def default_registry() -> Registry:
    """The installed plugins and those in $FINFIT_PLUGIN_DIR, loaded on first use."""
    return _shared(tuple(filter(None, os.environ.get(PLUGIN_DIR_VARIABLE, "").split(os.pathsep))))
