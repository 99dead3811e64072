"""Starts the server. `finfit dashboard` runs this with: HOST PORT browser|no-browser AUTOSAVE [PATH...]."""

import os
import socket
import sys
import threading
import time
import webbrowser
from pathlib import Path

from streamlit import config, net_util
from streamlit.web import cli

from finfit.cli.dashboard import AUTOSAVE_OFF, AUTOSAVE_VARIABLE, is_loopback
from finfit.reading.files import MAX_FILE_BYTES

_OPTIONS = {
    "browser.gatherUsageStats": False,
    "client.showErrorDetails": "none",
    "client.showErrorLinks": "false",
    "client.toolbarMode": "viewer",
    # Its own CSV button does not guard against formulas, and rounds; the pages have their own.
    "client.disableDataExport": True,
    "global.developmentMode": False,
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    # Else a click would start a second run of the page while the first still changes the study.
    "runner.fastReruns": False,
    "runner.magicEnabled": False,
    "server.fileWatcherType": "none",
    "server.headless": True,
    "server.maxUploadSize": MAX_FILE_BYTES >> 20,
    "server.showEmailPrompt": False,
    "theme.baseFontSize": 15,
    "theme.light.primaryColor": "#0072B2",
    "theme.dark.primaryColor": "#2F8FCB",
}


def _announce(host: str, port: int, open_browser: bool) -> None:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    for _ in range(600):
        try:
            socket.create_connection((host, port), timeout=1).close()
            break
        except OSError:
            time.sleep(0.1)
    # The user's own Streamlit configuration may put the pages under a path, or behind TLS.
    scheme = "https" if config.get_option("server.sslCertFile") else "http"
    path = str(config.get_option("server.baseUrlPath") or "").strip("/")
    url = f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}{f'/{path}/' if path else ''}"
    print(f"finfit is at {url}  (Ctrl+C stops it)", file=sys.stderr, flush=True)
    if (folder := os.environ[AUTOSAVE_VARIABLE]) != AUTOSAVE_OFF:
        print(f"Work is saved as it goes, in {folder}; --no-autosave turns that off.", file=sys.stderr, flush=True)
    if open_browser:
        webbrowser.open(url)


def main(host: str, port: str, browser: str, autosave: str, *paths: str) -> None:
    os.environ[AUTOSAVE_VARIABLE] = autosave
    # To judge a foreign Origin header, Streamlit would ask an outside service for this machine's address.
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)
    options = {**_OPTIONS, "server.address": host, "server.port": port, "browser.serverAddress": host}
    flags = [f"--{name}={value}" for name, value in options.items()]
    if is_loopback(host):
        # A web page must not reach this server by pointing a name of its own at the loopback address.
        flags += [f"--server.allowedHosts={name}" for name in {host, "localhost", "127.0.0.1"}]
    threading.Thread(target=_announce, args=(host, int(port), browser == "browser"), daemon=True).start()
    cli.main(["run", str(Path(__file__).with_name("app.py")), *flags, "--", *paths], prog_name="finfit dashboard")


if __name__ == "__main__":
    main(*sys.argv[1:])
