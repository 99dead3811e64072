"""`finfit plugins`, and its `new` and `check`."""

import json
from pathlib import Path
from typing import Any

import click

from finfit.base.declarations import Parameter, Quantity
from finfit.cli import options
from finfit.cli.text import complain, print_table, warn_of_plugins
from finfit.host.hookspecs import PLUGIN_API
from finfit.host.registry import Entry, default_registry
from finfit.results.records import SCHEMA, json_safe


@click.group(invoke_without_command=True, short_help="List the plugins, start one, or check one.")
@options.as_json
@options.plugin_dirs
@click.pass_context
def plugins(context: click.Context, as_json: bool) -> None:
    """List what is installed and what failed to load, start a plugin, or check one."""
    if context.invoked_subcommand:
        return
    registry = default_registry()
    entries = sorted(registry.entries(), key=lambda entry: (entry.kind, entry.item.name))
    if as_json:
        listed, errors = ([_record(entry) for entry in entries], [vars(problem) for problem in registry.failures])
        print(json.dumps({"schema": SCHEMA, "plugin_api": PLUGIN_API, "plugins": listed, "errors": errors}))
    else:
        rows = [(e.item.name, e.kind, e.info.title, f"{e.package} {e.version}") for e in entries]
        print_table(("Name", "Kind", "Title", "Package"), rows)
    warn_of_plugins(registry.failures)


@plugins.command(short_help="Write an installable package with a working Model.")
@click.argument("folder", metavar="DIR", type=Path)
def new(folder: Path) -> None:
    """Write an installable package with a working Model, sample data and a test.

    DIR is a new folder, and the Model takes its name.
    """
    from finfit.kit.scaffold import write_plugin

    name = write_plugin(folder)
    complain(f"Wrote the plugin {name}. Next:\n  pip install {folder}\n  finfit plugins check {name}")


@plugins.command(short_help="Test a plugin.")
@click.argument("name")
@options.plugin_dirs
def check(name: str) -> None:
    """Test a plugin's declarations, its output, and that it recovers known parameters."""
    from finfit.kit.conformance import run_checks

    registry = default_registry()
    warn_of_plugins(registry.failures)
    checks = run_checks(name, registry)
    print_table(("Result", "Check", ""), [("FAILED" if fault else "ok", title, fault) for title, fault in checks])
    raise SystemExit(1 if any(fault for _, fault in checks) else 0)


def _record(entry: Entry) -> dict[str, Any]:
    item = entry.item
    record = {"name": item.name, "kind": entry.kind, "title": entry.info.title, "about": entry.info.about}
    record |= {"package": entry.package, "version": entry.version}
    if entry.kind in ("model", "extractor"):
        reported = item.derived if entry.kind == "model" else item.outputs
        for key, declared in (("parameters", item.parameters), ("settings", item.settings), ("values", reported)):
            record[key] = [_declaration(one) for one in declared]
    if entry.kind == "model":
        record["presets"] = [preset.name for preset in item.presets]
    if entry.kind == "exporter":
        record["extensions"] = list(item.extensions)
    return record


def _declaration(declared: Quantity) -> dict[str, Any]:
    keys = (
        "name",
        "unit",
        "label",
        "about",
        "default",
        "min",
        "max",
        "vary" if isinstance(declared, Parameter) else "choices",
    )
    return json_safe({key: getattr(declared, key) for key in keys if hasattr(declared, key)})
