"""Sets finfit up in .venv beside this file, the first time, and runs it. It needs only Python 3.11 or later.

python3 run.py dashboard      or any other finfit command
python3 run.py test           further arguments go to pytest
python3 run.py setup          only sets up, with the tools for development
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(extras: str) -> None:
    """Again whenever the dependencies have changed, or the clone has moved."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "finfit-installed"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() in (state + extras, state + "[dev]"):
        return
    print(f"Setting up in {ENVIRONMENT}; this takes a minute or two, once.", file=sys.stderr, flush=True)
    has_pip = PYTHON.exists() and not subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode
    if not has_pip and subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT]).returncode:
        sys.exit("error: this Python cannot make a virtual environment; on Debian and Ubuntu, install python3-venv")
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f".{extras}"]
    if subprocess.run([PYTHON, *install], cwd=ROOT).returncode:
        sys.exit("error: pip could not install finfit; see its message above")
    stamp.write_text(state + extras)


def main(arguments: list) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file runs before anything has checked that)
        sys.exit(f"error: finfit needs Python 3.11 or later, and this is {sys.version.split()[0]}")
    first, *rest = arguments or ["dashboard"]
    set_up("[dev]" if first in ("test", "setup") else "")
    if first == "setup":
        return
    if first == "test":
        os.chdir(ROOT)
    command = [str(PYTHON), *(["-m", "pytest", "-n", "2"] if first == "test" else ["-P", "-m", "finfit", first]), *rest]
    if os.name == "posix":
        os.execv(PYTHON, command)
    try:
        sys.exit(subprocess.call(command))
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main(sys.argv[1:])
