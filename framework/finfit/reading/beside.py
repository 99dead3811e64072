"""The files that describe measurements, and which measurements each of them serves."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Protocol

from finfit.base.errors import Problem, ReadError
from finfit.host.reader import Source
from finfit.host.registry import default_registry
from finfit.reading import answers
from finfit.reading.device_table import WORKBOOKS, is_device_table, read_device_table

_MAX_TABLE_BYTES = 16 * 2**20
_MAX_SETTINGS_BYTES = 2**20
_MAX_SHARED_SETTINGS = 8


class _Loadable(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def size(self) -> int: ...
    def load(self) -> Source: ...


def describes(name: str) -> bool:
    return is_device_table(name) or name.lower().endswith((".json", ".cfg", ".ini"))


def serves_folders_below(name: str) -> bool:
    return is_device_table(name) or name.rpartition("/")[2].lower() == answers.FILE_NAME


def folder_file(source: Source) -> tuple[bytes, str]:
    """A device table or saved column maps as they are kept, which for a workbook is as text, and their first fault."""
    data = source.data
    if not is_device_table(source.name):
        return data, answers.read_answers(data)[1]
    if source.name.lower().endswith(WORKBOOKS):
        texts = (entry.item.as_text(source) for entry in default_registry().entries("reader"))
        data = next((text.encode() for text in texts if text is not None), data)
    return data, read_device_table(data).fault


def files_over(name: str, by_path: Mapping[str, bytes]) -> dict[str, bytes]:
    """Those of the folder files, given by path, that lie in a file's folder or above it, by their path from there."""
    folders, found = name.split("/")[:-1], {}
    for up in range(len(folders) + 1):
        for file in ("devices.csv", *WORKBOOKS, answers.FILE_NAME):
            if (path := "/".join([*folders[: len(folders) - up], file])) in by_path:
                found["../" * up + file] = by_path[path]
    return found


def folder_file_path(name: str) -> str:
    folder, slash, file = name.rpartition("/")
    return folder + slash + file.lower()


def with_beside(
    names: Sequence[str], describing: Sequence[_Loadable], problems: list[Problem]
) -> list[dict[str, bytes]]:
    """For each data file, what describes it. A settings file serves the file of its name, or else its folder."""
    if not describing:
        return [{} for _ in names]
    stems = {name.rpartition(".")[0] for name in names}
    by_path: dict[str, bytes] = {}
    settings: dict[str, dict[str, bytes]] = defaultdict(dict)
    for ref in describing:
        folder, _, name = ref.name.rpartition("/")
        try:
            if serves_folders_below(name):
                if ref.size > _MAX_TABLE_BYTES:
                    raise ReadError(f"it was passed over, being larger than the limit of {_MAX_TABLE_BYTES >> 20} MB")
                by_path[folder_file_path(ref.name)], fault = folder_file(ref.load())
                if fault:
                    raise ReadError(fault)
            elif ref.size <= _MAX_SETTINGS_BYTES:
                stem = ref.name.rpartition(".")[0]
                shelf = settings[stem if stem in stems else folder + "/"]
                general = name.lower().startswith(("config", "meta", "settings", "param"))
                if len(shelf) < _MAX_SHARED_SETTINGS or general:
                    with suppress(ReadError):
                        shelf[name] = ref.load().data
        except ReadError as error:
            problems.append(Problem(ref.name, str(error)))
    return [
        files_over(name, by_path)
        | settings.get(name.rpartition("/")[0] + "/", {})
        | settings.get(name.rpartition(".")[0], {})
        for name in names
    ]
