"""The command that opens the listening page."""

import threading
import webbrowser

import click

from heart_kedro.cli.common import Command, channel_option, sample_rate_option, trust_option
from heart_kedro.cli.model import open_predictor
from heart_kedro.text.terminal import say


@click.command(cls=Command)
@click.option(
    "--model", default="murmur", show_default=True, help="A bundle, or murmur: the ready model."
)
@trust_option
@channel_option
@sample_rate_option
@click.option(
    "--port",
    type=click.IntRange(0, 65_535),
    # Fixed, because a browser keeps labels for one address and port.
    default=8741,
    show_default=True,
    help="The port on 127.0.0.1; 0 takes any that is free.",
)
@click.option("--no-browser", is_flag=True, help="Print the address without opening it.")
def listen(
    model: str, channel: int | None, sample_rate: int | None, port: int, no_browser: bool
) -> None:
    """Open a page to hear, see and label recordings."""
    from heart_kedro.web.server import HOST, open_port, serve, warm_up

    predictor = open_predictor(None, "data", model, channel=channel, sample_rate=sample_rate)
    warm_up(predictor)
    with open_port(port) as listening:
        address = f"http://{HOST}:{listening.getsockname()[1]}/"
        click.echo(address)
        say("Open that address in a browser. Recordings stay on this computer. Ctrl-C stops.")
        if not no_browser:
            # Opening a text-mode browser returns only when it is closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        serve(predictor, listening)
