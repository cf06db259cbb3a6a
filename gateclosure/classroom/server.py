"""Serves the classroom to this computer alone, with nothing sent or fetched."""

import os
import socket
import warnings
from collections.abc import Callable
from importlib.util import find_spec

from simulator.common.errors import InputError

HOST = "127.0.0.1"
_USUAL_PORT = 8765
# Solara reads these when it is imported.
_SETTINGS = {
    "SOLARA_APP": "gateclosure.classroom.pages.app",
    "SOLARA_MODE": "production",  # any other loads a page from Solara's makers
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",
    "SOLARA_ASSETS_PROXY": "true",  # scripts come from solara-assets, through this server
    "SOLARA_ASSETS_CDN": "nowhere:",  # and one that is missing there is not fetched
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "gateclosure classroom",
    "SOLARA_KERNEL_CULL_TIMEOUT": "4h",
}


def serve(port: int | None, on_ready: Callable[[str], None]) -> None:
    """Until it is interrupted. `on_ready` gets the address once it can be opened."""
    if not find_spec("solara"):
        raise InputError('the classroom needs its extra. In the clone: pip install ".[classroom]"')
    with _listening(port) as listener:
        os.environ.update(_SETTINGS)
        warnings.filterwarnings("ignore", "Cookies with samesite=none")  # only an iframe needs them
        import uvicorn
        from solara.server.starlette import app

        on_ready(f"http://{HOST}:{listener.getsockname()[1]}")
        config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((HOST, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((HOST, 0))
        raise InputError(
            f"port: {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another, or 0 "
            "for any free one."
        ) from error
