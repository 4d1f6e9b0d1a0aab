"""The ``heart-kedro`` command. Commands import what they need when they run, so --help is quick."""

import click

from heart_kedro._version import __version__
from heart_kedro.cli.comparing import compare
from heart_kedro.cli.corpus import check
from heart_kedro.cli.housekeeping import download, init, prune
from heart_kedro.cli.listening import listen
from heart_kedro.cli.measuring import measure
from heart_kedro.cli.model import explain, export, predict
from heart_kedro.cli.publishing import publish
from heart_kedro.cli.running import run
from heart_kedro.cli.segmenting import segment
from heart_kedro.cli.study import calibrate, evaluate

main = click.Group(
    "heart-kedro",
    [
        listen,
        run,
        check,
        segment,
        predict,
        measure,
        evaluate,
        calibrate,
        explain,
        export,
        compare,
        publish,
        download,
        prune,
        init,
    ],
    help="Train and use heart-sound classifiers. Research software, not a medical device.",
    epilog="Set HEART_KEDRO_DEBUG=1 to see the traceback of an error.",
    context_settings={"help_option_names": ["-h", "--help"]},
)
click.version_option(__version__, prog_name="heart-kedro")(main)

# Kedro looks for this name, so `kedro run` gets the same early checks and short errors.
cli = click.Group("heart-kedro", [run])
