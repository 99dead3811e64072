"""Saves work as it goes, in a folder for each browser that only the server's user can read."""

import copy
import hashlib
import json
import os
import secrets
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from finfit import FinfitError, Study
from finfit.cli.dashboard import AUTOSAVE_OFF, AUTOSAVE_VARIABLE
from finfit.host.writing import atomic_file
from finfit.studies.contents import Contents
from finfit.studies.file import EXTENSION, write_study
from finfit.studies.study import contents_of

MOST_KEPT = 10
# While a study keeps changing, saving it takes no more than about this share of the time.
_SHARE_OF_TIME = 0.1
_CORRECTIONS = ("facts", "device_facts", "columns", "left_out", "anchors")


def autosave_root() -> Path | None:
    """Where `finfit dashboard` said to save. Nothing is saved by a dashboard that was started in another way."""
    folder = os.environ.get(AUTOSAVE_VARIABLE, AUTOSAVE_OFF)
    return None if folder == AUTOSAVE_OFF else Path(folder)


@dataclass(frozen=True)
class SavedWork:
    """A study's file, and the note beside it, which holds what changes with every click."""

    path: Path
    note: dict[str, Any]

    def delete(self) -> None:
        for path in (self.path.with_suffix(".json"), self.path):
            with suppress(OSError):
                path.unlink()


@dataclass
class _Slot:
    """What of one study is on the disk already."""

    name: str = field(default_factory=lambda: secrets.token_hex(6))
    revision: int = -1
    note: dict[str, Any] | None = None
    seen: int = -1
    not_before: float = 0.0


class Autosave:
    def __init__(self, root: Path, browser: str) -> None:
        # The folder's name must not give the cookie away.
        self.folder = root / hashlib.sha256(browser.encode()).hexdigest()[:24]
        self._slots: WeakKeyDictionary[Study, _Slot] = WeakKeyDictionary()

    def saved(self) -> list[SavedWork]:
        """This browser's, the latest first."""
        found = []
        for path in self.folder.glob(f"*{EXTENSION}"):
            with suppress(OSError, ValueError, KeyError, TypeError):
                note = json.loads(path.with_suffix(".json").read_bytes())
                found.append(SavedWork(path, {**note, "time": float(note["time"]), "about": str(note["about"])}))
        return sorted(found, key=lambda work: -work.note["time"])

    def holds(self, study: Study | None, work: SavedWork) -> bool:
        return study is not None and study in self._slots and self._slots[study].name == work.path.stem

    def open(self, work: SavedWork) -> Study:
        """The study, which goes on being saved in the same place."""
        study = Study.open(work.path)
        contents = contents_of(study)
        contents.view, contents.limits = dict(work.note.get("view", {})), dict(work.note.get("limits", {}))
        self._slots[study] = _Slot(work.path.stem, contents.revision, _choices(contents))
        return study

    def pass_over(self, study: Study) -> None:
        """It is on the disk as it is, so it needs saving only once its data or results change."""
        self._slots[study] = _Slot(revision=contents_of(study).revision)

    def save(self, studies: Iterable[Study | None], at_once: bool = False) -> None:
        """Whatever has changed. Raises FinfitError if the disk does not take it."""
        for study in filter(None, studies):
            # The page may change a table while it is being copied; the next call then saves it.
            with suppress(RuntimeError):
                self._save(contents_of(study), self._slots.setdefault(study, _Slot()), at_once)

    def _save(self, contents: Contents, slot: _Slot, at_once: bool) -> None:
        path, revision = self.folder / f"{slot.name}{EXTENSION}", contents.revision
        at_rest, slot.seen = slot.seen == revision, revision
        if not contents.sources:
            if slot.note is not None:
                SavedWork(path, {}).delete()
                slot.note = None
            return
        choices = _choices(contents)
        if revision != slot.revision:
            if not (at_once or at_rest or time.monotonic() > slot.not_before):
                return
            started = time.thread_time()
            self._make_folder()
            with atomic_file(path) as file:
                write_study(_snapshot(contents), file)
            path.chmod(0o600)
            slot.revision, slot.not_before = (
                revision,
                time.monotonic() + (time.thread_time() - started) / _SHARE_OF_TIME,
            )
        elif slot.note is None or choices == slot.note:
            return
        with atomic_file(path.with_suffix(".json")) as file:
            file.write(json.dumps({**choices, "time": time.time(), "about": _about(contents)}).encode())
        path.with_suffix(".json").chmod(0o600)
        is_new, slot.note = slot.note is None, choices
        for old in self.saved()[MOST_KEPT:] if is_new else ():
            old.delete()

    def _make_folder(self) -> None:
        try:
            self.folder.parent.mkdir(0o700, parents=True, exist_ok=True)
            self.folder.mkdir(0o700, exist_ok=True)
        except OSError as error:
            raise FinfitError(f"{self.folder.parent} cannot be written: {error.strerror}") from None


def _choices(contents: Contents) -> dict[str, Any]:
    return {"view": dict(contents.view), "limits": dict(contents.limits)}


def _snapshot(contents: Contents) -> Contents:
    """A copy that work under way cannot change while it is written."""
    copies = {name: copy.copy(value) for name, value in vars(contents).items()}
    return replace(contents, **copies | {name: copy.deepcopy(copies[name]) for name in _CORRECTIONS})


def _about(contents: Contents) -> str:
    names, results = list(contents.sources), sum(len(run.outcome.results) for run in list(contents.runs))
    folder = names[0].partition("/")[0]
    more = "" if all(name.startswith(folder) for name in names) else " and others"
    return f"{folder}{more}: {len(names)} file{'s' * (len(names) != 1)}, {results} result{'s' * (results != 1)}"
