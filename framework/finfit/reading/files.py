"""Finds the files under paths and inside zips, without reading them yet."""

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

from finfit.base.errors import Problem, ReadError
from finfit.host.reader import EDITION, Source
from finfit.reading.beside import describes, serves_folders_below, with_beside
from finfit.reading.strays import kind_by_name
from finfit.reading.zips import MAX_MEMBERS, MAX_UNPACKED_BYTES, SIGNATURES, Member, list_members

MAX_FILE_BYTES = 256 * 2**20
MAX_POINTS = 5_000_000
MAX_CURVES = 100_000
_FOLDERS_ABOVE = 3
_MAX_ZIP_DEPTH = 2
_NOT_DATA = ("readme", "license", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class FileRef:
    """A file that can be loaded later, in any process: a path, a member of a zip, or the bytes themselves.

    One that was not `chosen` by name only lay in a folder, and is passed over if it is no measurement.
    """

    name: str
    folder: str
    size: int
    content: Path | Member | bytes = field(repr=False)
    beside: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    above: str = ""
    chosen: bool = True

    def load(self, edition: int = EDITION) -> Source:
        if self.size > MAX_FILE_BYTES:
            raise ReadError(f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
        try:
            data = self.content if isinstance(self.content, bytes) else self.content.read_bytes()
        except OSError as error:
            raise ReadError(f"the file cannot be opened: {error.strerror}") from None
        return Source(self.name, data, self.folder, self.beside, self.above, edition)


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
    root = shared_parts([path if path.is_dir() else path.parent for path in existing])
    found: dict[Path, bool] = {}
    for path in existing:
        files = list(_walk(path)) if path.is_dir() else [path]
        if not files:
            problems.append(Problem(path.name, "there are no data files here"))
        # A shell's * names the pictures too.
        chosen = not path.is_dir() and (len(existing) == 1 or not kind_by_name(path.name))
        found.update({file: chosen or found.get(file, False) for file in files})
    for folder in sorted({path.parent for path in existing if not path.is_dir()} | ({Path(*root)} if root else set())):
        if not all(describes(path.name) for path in found):
            with suppress(OSError):
                found.update({p: False for p in sorted(folder.iterdir()) if describes(p.name) and p.is_file()})
    *above, top = root[1:] or [""]
    over = "/".join(above[-_FOLDERS_ABOVE:])
    refs = [
        FileRef(name_below(file, root), top, file.stat().st_size, file, {}, over, chosen)
        for file, chosen in found.items()
    ]
    return _gather(refs, problems)


def shared_parts(folders: Sequence[PurePath]) -> tuple[str, ...]:
    """The parts of the deepest folder that holds them all; none if they lie on several drives."""
    first = folders[0]
    depth = len(first.parts)
    for folder in folders:
        while type(first)(*folder.parts[:depth]) != type(first)(*first.parts[:depth]):
            depth -= 1
    return first.parts[:depth]


def name_below(file: PurePath, root: Sequence[str]) -> str:
    """With no root, the drive is the first folder: `C/data/a.csv`."""
    drive = [] if root else [part for part in file.drive.strip(":").split("\\") if part]
    return "/".join([*drive, *file.parts[len(root) or 1 :]])


def files_from_bytes(files: Mapping[str, bytes], folder: str = "") -> tuple[list[FileRef], list[Problem]]:
    """The same for files that are already in memory, such as uploads."""
    alone = len(files) == 1
    wanted = {name: data for name, data in files.items() if alone or "/" not in name or _is_wanted(name)}
    return _gather([FileRef(name, folder, len(data), data, chosen=alone) for name, data in wanted.items()], [])


def _walk(folder: Path) -> Iterator[Path]:
    """In the order of their paths. A link to a folder is not followed."""
    with suppress(OSError), os.scandir(folder) as found:
        entries = sorted((entry for entry in found if _is_wanted(entry.name)), key=lambda entry: entry.name)
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from _walk(folder / entry.name)
            elif _is_file(entry) and not entry.name.lower().endswith(".finfit"):
                yield folder / entry.name


def _is_file(entry: os.DirEntry[str]) -> bool:
    with suppress(OSError):
        return entry.is_file()
    return False


def _is_wanted(path: str) -> bool:
    if "/" not in path:
        return not path.lower().startswith((".", "~$", "__", *_NOT_DATA))
    parts = [part for part in path.lower().split("/") if part not in (".", "..")]
    hidden = any(part.startswith((".", "~$", "__")) for part in parts)
    return bool(parts) and not hidden and not parts[-1].startswith(_NOT_DATA)


def _gather(refs: list[FileRef], problems: list[Problem]) -> tuple[list[FileRef], list[Problem]]:
    opened = []
    for ref in refs:
        try:
            opened += _unzipped(ref, [MAX_MEMBERS, MAX_UNPACKED_BYTES], 0)
        except ReadError as error:
            problems.append(Problem(ref.name, str(error)))
    data = [ref for ref in opened if not describes(ref.name)]
    if not data and not problems:
        # With nothing to describe, settings files may be data for some plugin's reader.
        data = [ref for ref in opened if not serves_folders_below(ref.name)]
        alone = "it describes data files, but none came with it"
        problems += [] if data else [Problem(ref.name, alone) for ref in opened]
    named = {ref.name for ref in data}
    besides = with_beside([ref.name for ref in data], [ref for ref in opened if ref.name not in named], problems)
    return [replace(ref, beside=beside) if beside else ref for ref, beside in zip(data, besides, strict=True)], problems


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
        FileRef(f"{ref.name}/{name}", ref.folder, member.size, member, {}, ref.above, chosen=False)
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
    with suppress(OSError), io.FileIO(ref.content) as file:
        return file.read(4) in SIGNATURES
    return False
