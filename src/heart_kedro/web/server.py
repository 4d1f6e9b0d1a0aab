"""Running the listening page's server, on loopback alone."""

import os
import socket
from contextlib import suppress

import uvicorn

from heart_kedro.errors import ParameterError
from heart_kedro.prediction import Predictor
from heart_kedro.web.answers import Listener
from heart_kedro.web.app import create_app
from heart_kedro.web.monitor import check_take
from heart_kedro.web.sounds import synthetic_example
from heart_kedro.web.uploads import Upload

HOST = "127.0.0.1"


def open_port(port: int) -> socket.socket:
    """Port 0 takes any that is free. A browser may connect at once, and waits for ``serve``."""
    try:
        listening = socket.create_server((HOST, port))
    except OSError as error:
        raise ParameterError(
            f"Port {port} cannot be opened: {os.strerror(error.errno or 0)}. If heart-kedro listen "
            f"is running already, go to http://{HOST}:{port}/. Otherwise choose another --port."
        ) from None
    # Connections inherit this. Without it a short answer waits 40 ms for an acknowledgement.
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening


def warm_up(predictor: Predictor) -> None:
    """Does the imports and set-up that the first recording would wait for."""
    Listener(predictor).recording(Upload("", synthetic_example("normal"), None), view=True)
    check_take(synthetic_example("normal"))


def serve(predictor: Predictor, listening: socket.socket) -> None:
    """Returns on Ctrl-C."""
    config = uvicorn.Config(
        create_app(predictor),
        log_level="warning",
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=3,
    )
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listening])
