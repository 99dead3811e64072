"""`finfit dashboard`. The dashboard runs as a program of its own, since the framework does not import it."""

import ipaddress
import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from finfit.base.errors import FinfitError, UsageError
from finfit.cli import options
from finfit.cli.inputs import is_study
from finfit.cli.text import complain, warn_of_plugins
from finfit.host.registry import default_registry

AUTOSAVE_VARIABLE, AUTOSAVE_OFF = "FINFIT_AUTOSAVE", "off"
_FIRST_PORT = 8501


@click.command()
@click.argument("paths", metavar="[PATH]...", nargs=-1, type=Path)
@click.option(
    "--port", metavar="N", type=click.IntRange(1, 65535), help=f"By default the first free one from {_FIRST_PORT}."
)
@click.option("--host", metavar="H", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
@options.plugin_dirs
@click.option("--no-autosave", is_flag=True, help="Do not save work to the disk as it goes.")
def dashboard(paths: Sequence[Path], port: int | None, host: str, no_browser: bool, no_autosave: bool) -> None:
    """Open the dashboard. It starts with any files, folders, zips or study that you name."""
    if missing := [path for path in paths if not path.exists()]:
        raise UsageError(f"{missing[0]}: there is no such file or folder")
    if sum(map(is_study, paths)) > 1:
        raise UsageError("give one study at a time")
    warn_of_plugins(default_registry().failures)
    if not is_loopback(host):
        complain(f"warning: there is no login. Anyone who can reach {host} can use this dashboard and see these files.")
    autosave = AUTOSAVE_OFF if no_autosave else _autosave_folder(host)
    arguments = [host, str(_free_port(host, port)), "no-browser" if no_browser else "browser", autosave]
    # -P keeps a stray numpy.py in the data folder from being imported.
    command = [sys.executable, "-P", "-m", "finfit_dashboard", *arguments, *(str(path.resolve()) for path in paths)]
    sys.stderr.flush()
    if os.name == "posix":
        os.execv(sys.executable, command)
    raise SystemExit(subprocess.call(command))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _autosave_folder(host: str) -> str:
    """Where others can come, their data is not put on this disk unless a folder is named for it."""
    from platformdirs import user_data_path

    named = os.environ.get(AUTOSAVE_VARIABLE, "")
    if named == AUTOSAVE_OFF or not (named or is_loopback(host)):
        return AUTOSAVE_OFF
    return str(Path(named).expanduser().resolve() if named else user_data_path("finfit", False) / "autosave")


def _free_port(host: str, wanted: int | None) -> int:
    reason = None
    for port in [wanted] if wanted else range(_FIRST_PORT, _FIRST_PORT + 50):
        try:
            socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        else:
            return port
    raise FinfitError(f"cannot listen on {host} port {wanted or _FIRST_PORT}: {reason}")
