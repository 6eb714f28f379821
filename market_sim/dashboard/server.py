"""Serve the dashboard to this computer alone."""

import os
import signal
import socket
import tempfile
import warnings
import webbrowser
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from agents.core.errors import InputError, missing_extra
from market_sim.dashboard import guard
from market_sim.dashboard.sources import find_folders

HOST = "127.0.0.1"
_SOLARA_SETTINGS = {
    "SOLARA_APP": "market_sim.dashboard.page",
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_MODE": "production",  # in development it loads a check from its makers' site
    "SOLARA_ASSETS_PROXY": "True",  # the browser takes scripts from this server, which has them from solara-assets
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "market-sim",
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
}


def serve(path: Path | None, port: int, open_browser: bool, announce: Callable[[str], None]) -> None:
    """Run the dashboard until it is interrupted.

    Args:
        path: A config, an output folder or a folder of them. By default `outputs/`, or else the example community.
        port: The port on 127.0.0.1, or 0 for any that is free.
        open_browser: Whether to open the page in a web browser.
        announce: Called with the page's address.
    """
    _require_extra()
    with tempfile.TemporaryDirectory(prefix="market-sim-", ignore_cleanup_errors=True) as scratch:
        folders = find_folders(path, Path(scratch))
        with _listen(port) as listener:
            folders.export()
            application = _application()
            address = f"http://{HOST}:{listener.getsockname()[1]}"
            announce(address)
            if open_browser:
                webbrowser.open(address)
            _run(application, listener)


def _require_extra() -> None:
    try:
        for package in ("solara-server", "solara-assets"):
            version(package)
    except PackageNotFoundError:
        raise missing_extra("The dashboard", "dashboard") from None


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"Port {port} cannot be used ({error.strerror}). Give another, or --port 0 for any.") from None


def _application() -> guard.Application:
    os.environ.update(_SOLARA_SETTINGS)
    warnings.filterwarnings("ignore", "Cookies with samesite")  # it is about pages inside other sites
    from solara.server.starlette import app  # it reads its settings as it is imported

    guard.serve_only_installed_scripts(app)
    guard.accept_only_events()
    return guard.for_own_pages(app)


def _run(application: guard.Application, listener: socket.socket) -> None:
    import uvicorn

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the scratch folder is removed, as on Ctrl-C
    config = uvicorn.Config(application, log_level="warning", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([listener])
