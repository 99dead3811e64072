"""Describes the public surface as a flat set of lines, so that a release's can be kept and compared.

`python -m tests.surface > tests/data/released_surface.txt`, run on a release, pins it.
"""

import contextlib
import csv
import inspect
import io
import json
import tempfile
from pathlib import Path

import finfit
import finfit.testing
from finfit.cli import app, main

SAMPLES = Path(__file__).parents[1] / "sample_data"


def arguments(name, function):
    """Each argument with its position, and those that have a default once more, since they must keep one."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for position, argument in enumerate(parameters):
        line = f"{name}({argument.name})"
        yield line if argument.kind is argument.KEYWORD_ONLY else f"{line} at {position}"
        if argument.default is not argument.empty:
            yield f"{line} is optional"


def python_names():
    exported = {name: getattr(finfit, name) for name in finfit.__all__}
    for name, item in {**exported, "testing.check_plugin": finfit.testing.check_plugin}.items():
        yield name
        if inspect.isfunction(item) or (inspect.isclass(item) and name != "Array"):
            yield from arguments(name, item)
        if inspect.isclass(item) and name != "Array":
            for member in (member for member in dir(item) if not member.startswith("_")):
                yield f"{name}.{member}"
                if inspect.isroutine(getattr(item, member)):
                    yield from arguments(f"{name}.{member}", getattr(item, member))


def flags(command, path="finfit"):
    yield path
    yield from (f"{path} {flag}" for option in command.params for flag in option.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def declarations():
    for entry in finfit.Registry().entries():
        item, name = entry.item, f"{entry.kind} {entry.item.name}"
        yield name
        for group in ("settings", "parameters", "outputs", "derived"):
            for one in getattr(item, group, ()):
                yield f"{name} {'takes' if group in ('settings', 'parameters') else 'gives'} {one.name} [{one.unit}]"
                yield from (f"{name} takes {one.name}={choice}" for choice in getattr(one, "choices", ()))
        yield from (f"{name} preset {preset.name}" for preset in getattr(item, "presets", ()))
        yield from (f"{name} writes {extension}" for extension in getattr(item, "extensions", ()))


def printed(*command):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):  # noqa: SIM117
        with contextlib.suppress(SystemExit):
            main([str(part) for part in command])
    return out.getvalue()


def keys(record, path):
    if isinstance(record, list):
        for item in record:
            yield from keys(item, path)
    elif isinstance(record, dict):
        for key, value in record.items():
            yield f"{path}.{key}"
            yield from keys(value, f"{path}.{key}")


def outputs():
    files = sorted((SAMPLES / "finfet_lot").glob("W120L240*"))
    commands = {
        "fit": ("fit", "square_law", *files, "--profile"),
        "inspect": ("inspect", *files),
        "predict": ("predict", "square_law"),
        "plugins": ("plugins",),
    }
    for name, command in commands.items():
        yield from keys(json.loads(printed(*command, "--json")), f"json {name}")
    with tempfile.TemporaryDirectory() as folder:
        printed("fit", "square_law", *files, "-o", table := Path(folder, "results.csv"))
        yield from (f"csv {heading}" for heading in next(csv.reader(table.read_text("utf-8-sig").splitlines())))
    yield from (f"frame {heading}" for heading in finfit.fit("square_law", files).to_frame())


def sample_values():
    registry = finfit.Registry()
    for name, sample in registry.samples().items():
        if getattr(registry.method(name), "in_all", True):
            for result in finfit.fit(name, sample.path, sample.settings, plots=False):
                yield from (f"result {name} {key} [{value.unit}]" for key, value in result.values.items())


def surface():
    return {*python_names(), *flags(app), *declarations(), *outputs(), *sample_values()}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
