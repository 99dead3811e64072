"""Finds the files under paths and inside zips, without reading them yet."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from finfit.base.errors import Problem, ReadError
from finfit.host.reader import Source
from finfit.reading.device_table import FILE_NAME, read_device_table
from finfit.reading.zips import MAX_MEMBERS, MAX_UNPACKED_BYTES, SIGNATURES, Member, list_members

MAX_FILE_BYTES = 256 * 2**20
MAX_POINTS = 5_000_000
MAX_CURVES = 100_000
_MAX_TABLE_BYTES = 16 * 2**20
_MAX_JSON_BYTES = 2**20
_MAX_SHARED_JSON = 8
_MAX_ZIP_DEPTH = 2
_NOT_DATA = ("readme", "license", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class FileRef:
    """A file that can be loaded later, in any process: a path, a member of a zip, or the bytes themselves."""

    name: str
    folder: str
    size: int
    content: Path | Member | bytes = field(repr=False)
    beside: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    def load(self) -> Source:
        if self.size > MAX_FILE_BYTES:
            raise ReadError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
        try:
            data = self.content if isinstance(self.content, bytes) else self.content.read_bytes()
        except OSError as error:
            raise ReadError(f"the file cannot be opened: {error.strerror}") from None
        return Source(self.name, data, self.folder, self.beside)


def find_files(paths: Iterable[str | os.PathLike[str]]) -> tuple[list[FileRef], list[Problem]]:
    """Every data file in or under the paths, named from the folder that holds them all."""
    problems, existing = [], []
    for given in paths:
        path = Path(os.path.abspath(given))  # noqa: PTH100 (resolve() would rename a linked file)
        if path.is_file() or path.is_dir():
            existing.append(path)
        else:
            problems.append(Problem(str(given), "there is no such file or folder"))
    if not existing:
        return [], problems
    root = Path(os.path.commonpath([path if path.is_dir() else path.parent for path in existing]))
    found: dict[Path, None] = {}
    for path in existing:
        files = sorted(_walk(path)) if path.is_dir() else [path]
        if not files:
            problems.append(Problem(path.name, "there are no data files here"))
        found.update(dict.fromkeys(files))
    for folder in sorted({path.parent for path in existing if not path.is_dir()} | {root}):
        if not all(_describes(path.name) for path in found):
            with suppress(OSError):
                found.update(dict.fromkeys(p for p in sorted(folder.iterdir()) if _describes(p.name) and p.is_file()))
    skip = len(root.parts)
    refs = [FileRef("/".join(file.parts[skip:]), root.name, file.stat().st_size, file) for file in found]
    return _gather(refs, problems)


def files_from_bytes(files: Mapping[str, bytes], folder: str = "") -> tuple[list[FileRef], list[Problem]]:
    """The same for files that are already in memory, such as uploads."""
    return _gather([FileRef(name, folder, len(data), data) for name, data in files.items()], [])


def _walk(top: Path) -> Iterator[Path]:
    for folder, folders, names in os.walk(top):
        folders[:] = [name for name in folders if _is_wanted(name)]
        files = (Path(folder, name) for name in names if _is_wanted(name) and not name.lower().endswith(".finfit"))
        yield from (file for file in files if file.is_file())


def _is_wanted(path: str) -> bool:
    parts = [part for part in path.lower().split("/") if part not in (".", "..")]
    hidden = any(part.startswith((".", "~$", "__")) for part in parts)
    return bool(parts) and not hidden and not parts[-1].startswith(_NOT_DATA)


def _describes(name: str) -> bool:
    return name.rpartition("/")[2].lower() == FILE_NAME or name.lower().endswith(".json")


def _gather(refs: list[FileRef], problems: list[Problem]) -> tuple[list[FileRef], list[Problem]]:
    opened = []
    for ref in refs:
        try:
            opened += _unzipped(ref, [MAX_MEMBERS, MAX_UNPACKED_BYTES], 0)
        except ReadError as error:
            problems.append(Problem(ref.name, str(error)))
    data = [ref for ref in opened if not _describes(ref.name)]
    if not data and not problems:
        # With nothing to describe, .json files may be data for some plugin's reader.
        data = [ref for ref in opened if ref.name.lower().endswith(".json")]
        alone = "it describes data files, but none came with it"
        problems += [] if data else [Problem(ref.name, alone) for ref in opened]
    named = {ref.name for ref in data}
    return _with_beside(data, [ref for ref in opened if ref.name not in named], problems), problems


def _unzipped(ref: FileRef, allowance: list[int], depth: int) -> list[FileRef]:
    """`allowance` is how many more members and bytes the outermost zip may hold."""
    if not _is_zip(ref):
        return [ref]
    if depth == _MAX_ZIP_DEPTH:
        raise ReadError(f"it holds zips more than {_MAX_ZIP_DEPTH} deep; unpack it first")
    members = list_members(ref.content if isinstance(ref.content, Path | bytes) else ref.load().data)
    if members is None:
        return [ref]
    allowance[0] -= len(members)
    allowance[1] -= sum(member.size for member in members)
    if min(allowance) < 0:
        raise ReadError(f"with the zips in it, it is past the limit of {MAX_MEMBERS:,} files or of unpacked size")
    inside = [
        FileRef(f"{ref.name}/{name}", ref.folder, member.size, member)
        for member in members
        if _is_wanted(name := member.name.replace("\\", "/").lstrip("/"))
    ]
    if not inside:
        raise ReadError("there are no data files in the zip")
    return [found for member in inside for found in _unzipped(member, allowance, depth + 1)]


def _is_zip(ref: FileRef) -> bool:
    if isinstance(ref.content, bytes):
        return ref.content.startswith(SIGNATURES)
    if isinstance(ref.content, Member):  # To look at every member would unpack the lot once more.
        return ref.name.lower().endswith(".zip")
    with suppress(OSError), ref.content.open("rb", buffering=0) as file:
        return file.read(4) in SIGNATURES
    return False


def _with_beside(data: list[FileRef], describing: list[FileRef], problems: list[Problem]) -> list[FileRef]:
    """A devices.csv serves its folder and those below. A .json serves the file of its name, or else its folder."""
    if not describing:
        return data
    stems = {ref.name.rpartition(".")[0] for ref in data}
    tables: dict[str, bytes] = {}
    notes: dict[str, dict[str, bytes]] = defaultdict(dict)
    for ref in describing:
        folder, _, name = ref.name.rpartition("/")
        try:
            if name.lower() == FILE_NAME:
                if ref.size > _MAX_TABLE_BYTES:
                    raise ReadError(f"it was passed over, being larger than the limit of {_MAX_TABLE_BYTES >> 20} MB")
                tables[folder] = ref.load().data
                if fault := read_device_table(tables[folder]).fault:
                    raise ReadError(fault)
            elif ref.size <= _MAX_JSON_BYTES:
                stem = ref.name.rpartition(".")[0]
                shelf = notes[stem if stem in stems else folder + "/"]
                if len(shelf) < _MAX_SHARED_JSON or name.lower().startswith(("config", "meta", "settings", "param")):
                    with suppress(ReadError):
                        shelf[name] = ref.load().data
        except ReadError as error:
            problems.append(Problem(ref.name, str(error)))
    described = []
    for ref in data:
        folders = ref.name.split("/")[:-1]
        above = {"../" * up + FILE_NAME: "/".join(folders[: len(folders) - up]) for up in range(len(folders) + 1)}
        beside = {key: tables[folder] for key, folder in above.items() if folder in tables}
        beside |= notes.get("/".join(folders) + "/", {}) | notes.get(ref.name.rpartition(".")[0], {})
        described.append(replace(ref, beside=beside))
    return described
