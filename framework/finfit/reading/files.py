"""Finds the files under paths and inside zips, without reading them yet."""

import io
import os
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from finfit.errors import Problem, ReadError, describe
from finfit.reader import Source

MAX_FILE_BYTES = 256 * 2**20


@dataclass(frozen=True)
class FileRef:
    """A file that can be loaded later, in any process: a path, or the bytes themselves."""

    name: str
    folder: str
    size: int
    content: Path | bytes = field(repr=False)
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
    problems, found = [], {}
    existing = []
    for given in paths:
        path = Path(os.path.abspath(given))  # noqa: PTH100 (resolve() would rename a linked file)
        if path.exists():
            existing.append(path)
        else:
            problems.append(Problem(str(given), "there is no such file or folder"))
    if not existing:
        return [], problems
    root = Path(os.path.commonpath([path if path.is_dir() else path.parent for path in existing]))
    for path in existing:
        files = [path] if not path.is_dir() else sorted(p for p in path.rglob("*") if _is_data(p.relative_to(path)))
        files = [file for file in files if file.is_file()]
        if not files:
            problems.append(Problem(path.name, "there are no data files here"))
        found.update(dict.fromkeys(files))
    beside = {folder: _read_beside(folder, root) for folder in {file.parent for file in found}}
    refs = [
        FileRef(file.relative_to(root).as_posix(), root.name, file.stat().st_size, file, beside[file.parent])
        for file in found
    ]
    refs, unreadable = _open_zips(refs)
    return refs, problems + unreadable


def files_from_bytes(files: Mapping[str, bytes], folder: str = "") -> tuple[list[FileRef], list[Problem]]:
    """The same for files that are already in memory, such as uploads."""
    return _open_zips(list(_in_memory(files, folder)))


def _in_memory(files: Mapping[str, bytes], folder: str) -> Iterator[FileRef]:
    describing = {PurePosixPath(name): data for name, data in files.items() if _describes(PurePosixPath(name))}
    for name, data in files.items():
        path = PurePosixPath(name)
        if path not in describing:
            beside = {other.name: text for other, text in describing.items() if other.parent == path.parent}
            yield FileRef(name, folder, len(data), data, beside)


def _open_zips(refs: list[FileRef]) -> tuple[list[FileRef], list[Problem]]:
    opened, problems = [], []
    for ref in refs:
        if not ref.name.lower().endswith(".zip"):
            opened.append(ref)
            continue
        try:
            with zipfile.ZipFile(io.BytesIO(ref.load().data)) as archive:
                names = [info.filename for info in archive.infolist() if not info.is_dir()]
                wanted = [n for n in sorted(names) if _is_data(PurePosixPath(n)) or _describes(PurePosixPath(n))]
                opened += _in_memory({f"{ref.name}/{name}": archive.read(name) for name in wanted}, ref.folder)
        except Exception as error:
            problems.append(Problem(ref.name, f"the zip cannot be opened: {describe(error)}"))
    return opened, problems


def _describes(path: Path | PurePosixPath) -> bool:
    return path.name.lower() == "devices.csv" or path.suffix.lower() == ".json"


def _is_data(path: Path | PurePosixPath) -> bool:
    hidden = any(part.startswith((".", "~$", "__")) for part in path.parts)
    return not (hidden or _describes(path) or path.name.lower().startswith(("readme", "license")))


def _read_beside(folder: Path, root: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.iterdir() if _describes(path) and path.is_file()}
