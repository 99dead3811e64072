"""The `finfit` command."""

import os
import sys

import typer

from finfit.base.errors import FinfitError, UsageError
from finfit.cli import dashboard, fit, inspect, plugins, predict, show, summary
from finfit.cli.options import PluginDirs
from finfit.cli.text import complain

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (dashboard.dashboard, inspect.inspect, summary.summary, fit.fit, predict.predict, show.show):
    app.command()(command)
app.add_typer(plugins.app, name="plugins")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"finfit {version('finfit')}")
        raise typer.Exit


@app.callback()
def _finfit(
    plugin_dir: PluginDirs = None,
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version."),
) -> None:
    """Physical parameters with honest error bars from transistor and capacitor measurements."""


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # What `printable` has no ASCII for, such as a file's name in another script.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="finfit")
    except FinfitError as error:
        complain(f"error: {error}")
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:  # Such as standard output on a full disk.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        complain(f"error: {error.filename or 'the output'}: {error.strerror}")
        sys.exit(1)
