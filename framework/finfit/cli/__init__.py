"""The `finfit` command."""

import os
import sys

import click

from finfit.base.errors import FinfitError, UsageError
from finfit.cli import dashboard, fit, inspect, options, plugins, predict, show, summary
from finfit.cli.text import complain

_COMMANDS = (
    dashboard.dashboard,
    inspect.inspect,
    summary.summary,
    fit.fit,
    predict.predict,
    show.show,
    plugins.plugins,
)


@click.group(commands=_COMMANDS, context_settings={"max_content_width": 120})
@options.plugin_dirs
@click.version_option(package_name="finfit", message="finfit %(version)s", help="Print the version.")
def app() -> None:
    """Physical parameters with honest error bars from transistor and capacitor measurements."""


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # What `printable` has no ASCII for, such as a file's name in another script.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="finfit", standalone_mode=False)
        sys.exit(0)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        sys.exit(130)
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
