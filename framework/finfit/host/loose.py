"""Plugins that are only files in a folder: finding them, importing them, and sending them to a worker."""

import atexit
import importlib.util
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path, PurePath
from typing import Any

Sources = tuple[tuple[str, bytes], ...]


def plugin_files(folder: Path) -> dict[str, Path]:
    """Its .py files and packages by name; in a project such as `plugins new` writes, those under src/."""
    if (folder / "__init__.py").is_file():
        return {folder.name: folder / "__init__.py"}
    packages = [
        *folder.glob("[!_.]*/__init__.py"),
        *folder.glob("src/*/__init__.py"),
        *folder.glob("*/src/*/__init__.py"),
    ]
    found = {
        path.name: path for path in sorted(folder.glob("[!_.]*.py")) if path.name not in ("setup.py", "conftest.py")
    }
    # A package with no hook is a library that the files beside it may use.
    return found | {path.parent.name: path for path in sorted(packages) if b"finfit_" in path.read_bytes()}


def import_file(path: Path, digest: str) -> Any:
    name = f"finfit_file_plugin_{path.parent.name if path.name == '__init__.py' else path.stem}_{digest}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def sources_in(folder: Path) -> Sources:
    files = [file for path in plugin_files(folder).values() for file in files_of(path)] + list(folder.glob("_*.py"))
    return tuple((file.relative_to(folder).as_posix(), file.read_bytes()) for file in dict.fromkeys(files))


def files_of(path: Path) -> list[Path]:
    return sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]


@cache
def at_hand(folder: str, sources: Sources) -> str:
    """The folder itself if it is here and the same, and else a private copy."""
    if Path(folder).is_dir() and sources_in(Path(folder)) == sources:
        return folder
    copy = Path(top := tempfile.mkdtemp(prefix="finfit-plugins-"), PurePath(folder.replace("\\", "/")).name)
    atexit.register(shutil.rmtree, top, ignore_errors=True)
    copy.mkdir()
    for name, data in sources:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        (copy / name).write_bytes(data)
    return str(copy)
