"""The .finfit file: a zip of JSON and the original bytes. docs/studies.md describes it."""

import hashlib
import io
import json
import zipfile
from importlib.metadata import version
from typing import Any, BinaryIO

from finfit.base.errors import FinfitError, Problem, describe
from finfit.host.reader import Source
from finfit.running.journal import outcome_from_record, outcome_record
from finfit.studies.contents import Contents, Run

EXTENSION = ".finfit"
FORMAT_VERSION = 2
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_MEMBER_BYTES = 512 * 2**20
_FORMAT = "finfit study"
_INDEX = "study.json"


def write_study(contents: Contents, file: BinaryIO) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        stored: set[str] = set()

        def store(data: bytes) -> str:
            digest = hashlib.sha256(data).hexdigest()
            if digest not in stored:
                stored.add(digest)
                archive.writestr(f"files/{digest}", data)
            return digest

        sources = [
            {
                "name": name,
                "folder": source.folder,
                "sha256": store(source.data),
                "beside": {other: store(data) for other, data in source.beside.items()},
                "device_facts": contents.device_facts.get(name, {}),
                "columns": contents.columns.get(name, {}),
                "left_out": contents.left_out.get(name, {}),
                "anchors": contents.anchors.get(name),
                "above": source.above,
                "found": name in contents.found,
                "named_as_before": name in contents.named_as_before,
            }
            for name, source in contents.sources.items()
        ]
        runs = []
        for number, run in enumerate(contents.runs):
            archive.writestr(member := f"results/{number}.json", _json(outcome_record(run.outcome)))
            runs.append({**vars(run), "outcome": member})
        index = {
            "format": _FORMAT,
            "version": FORMAT_VERSION,
            "written_by": f"finfit {version('finfit')}",
            "facts": contents.facts,
            "sources": sources,
            "device_tables": {path: store(data) for path, data in contents.device_tables.items()},
            "passed_over": contents.strays,
            "problems": [vars(problem) for problem in contents.problems],
            "runs": runs,
            "view": contents.view,
            "limits": contents.limits,
        }
        archive.writestr(_INDEX, _json(index, indent=1))


def _json(record: Any, indent: int | None = None) -> str:
    return json.dumps(record, indent=indent, allow_nan=False, default=lambda number: number.item())


def read_study(data: bytes, name: str) -> Contents:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            sizes = [member.file_size for member in archive.infolist()]
            if sum(sizes) > MAX_UNPACKED_BYTES or max(sizes, default=0) > MAX_MEMBER_BYTES:
                raise FinfitError(
                    f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GB, "
                    f"or {MAX_MEMBER_BYTES >> 20} MB for one member"
                )
            index = json.loads(_member(archive, _INDEX)) if _INDEX in archive.namelist() else {}
            if index.get("format") != _FORMAT:
                raise FinfitError("it is a zip, but not a finfit study")
            if index["version"] > FORMAT_VERSION:
                raise FinfitError(
                    f"it is in study format {index['version']}, newer than the {FORMAT_VERSION} "
                    "that this finfit reads; upgrade finfit"
                )
            return _contents(index, archive)
    except FinfitError as error:
        raise FinfitError(f"{name}: {error}") from None
    except Exception as error:
        raise FinfitError(f"{name}: it is damaged or not a finfit study ({describe(error)})") from None


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    # By its stated size, so that a member that lies about it cannot fill the memory.
    with archive.open(name) as member:
        return member.read(archive.getinfo(name).file_size + 1)


def _contents(index: dict[str, Any], archive: zipfile.ZipFile) -> Contents:
    loaded: dict[str, bytes] = {}

    def load(digest: str) -> bytes:
        if digest not in loaded:
            loaded[digest] = _member(archive, f"files/{digest}")
            if hashlib.sha256(loaded[digest]).hexdigest() != digest:
                raise FinfitError("it is damaged: a stored file does not match its checksum")
        return loaded[digest]

    contents = Contents(facts=dict(index["facts"]), view=dict(index["view"]), limits=dict(index.get("limits", {})))
    contents.problems = [Problem(**problem) for problem in index["problems"]]
    contents.strays = {str(name): str(kind) for name, kind in index.get("passed_over", {}).items()}
    is_first = contents.is_of_format_1 = index["version"] == 1
    for path, digest in index["device_tables"].items():
        contents.device_tables[f"{path}/devices.csv".lstrip("/") if is_first else path] = load(digest)
    for entry in index["sources"]:
        name = entry["name"]
        beside = {other: load(digest) for other, digest in entry["beside"].items()}
        contents.sources[name] = Source(name, load(entry["sha256"]), entry["folder"], beside, entry.get("above", ""))
        if entry.get("anchors"):
            contents.anchors[name] = entry["anchors"]
        if entry.get("found", len(index["sources"]) > 1):
            contents.found.add(name)
        if entry.get("named_as_before", is_first):
            contents.named_as_before.add(name)
        contents.device_facts[name] = {device: dict(facts) for device, facts in entry["device_facts"].items()}
        contents.columns[name] = dict(entry["columns"])
        contents.left_out[name] = {int(sweep): list(map(int, points)) for sweep, points in entry["left_out"].items()}
    if len({run["outcome"] for run in index["runs"]}) < len(index["runs"]):
        raise FinfitError("it is damaged: two runs share their results")
    for run in index["runs"]:
        outcome = outcome_from_record(json.loads(_member(archive, run["outcome"])))
        contents.runs.append(Run(**{**run, "outcome": outcome}))
    return contents
