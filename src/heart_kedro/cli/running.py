"""The command that runs experiments."""

import atexit
import copy
import gc
import logging
import os
from typing import Any

import click

from heart_kedro.cli.common import Command
from heart_kedro.storage.project import conf_folder, project_root
from heart_kedro.text.terminal import say

_UNREAD_CONF = (
    "Warning: the folder conf here is NOT read, because this is not a heart-kedro project. Make "
    "one with heart-kedro init, or give the settings with --params."
)
_OPTION_HELP = {
    "runner": "SequentialRunner or ThreadRunner. Either way, a node uses every core.",
    "runner_params": "The runner's own, as in max_workers=2 for ThreadRunner.",
    "params": "Parameters to change, as in seed=1,models=svm+logistic.",
}


@click.command(
    cls=Command, add_help_option=False, context_settings={"ignore_unknown_options": True}
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
@click.pass_context
def run(ctx: click.Context, arguments: tuple[str, ...]) -> None:
    """Run an experiment. Takes the options of `kedro run`.

    \b
    To train the project's own model on a labelled folder:
        heart-kedro run --pipeline=screening --params corpus.path=recordings/

    Without corpus.path, it trains on synthetic demo recordings. In --params, commas separate the
    parameters and + joins a list. Add --env pretrained for a paper's method on downloaded networks.
    """
    os.environ.setdefault("KEDRO_LOGGING_CONFIG", str(conf_folder() / "logging.yml"))
    # The libraries make millions of lasting objects, which Python would scan again and again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from kedro.framework.cli.project import run as kedro_run
    from kedro.framework.project import configure_project, settings
    from kedro.framework.startup import bootstrap_project

    command = _taking_text_as_typed(kedro_run)
    command.help = run.help
    for option in command.params:
        if isinstance(option, click.Option):
            option.hidden = option.name == "only_missing_outputs"  # It is refused.
            option.help = _OPTION_HELP.get(str(option.name), option.help)
    with command.make_context("run", list(arguments), parent=ctx.parent) as inner:
        options = dict(inner.params)
        if root := project_root():
            bootstrap_project(root)
        else:
            configure_project("heart_kedro")
            if os.path.isdir("conf") and not options["conf_source"]:
                say(_UNREAD_CONF)
        conf = root / settings.CONF_SOURCE if root else conf_folder()
        options["conf_source"] = options["conf_source"] or str(conf)
        _quieten()
        from heart_kedro.framework.selection import checked_pipelines

        for name in checked_pipelines(options):
            inner.invoke(kedro_run, **options | {"pipeline": None, "pipelines": [name]})


def _taking_text_as_typed(kedro_run: click.Command) -> click.Command:
    """A copy of Kedro's command, whose ``--params`` quotes text before it is read as YAML."""
    from yaml import YAMLError

    from heart_kedro.parameters.as_typed import quote_option

    command = copy.deepcopy(kedro_run)
    (option,) = (each for each in command.params if each.name == "params")
    parse: Any = option.callback

    def parse_quoted(ctx: click.Context, param: click.Parameter, value: Any) -> Any:
        try:
            if isinstance(value, str):  # A --config file may give a mapping.
                value = ",".join(map(quote_option, value.split(",")))
            return parse(ctx, param, value)
        except YAMLError as error:
            raise click.BadParameter(f"Write a list as a+b, and quote text. {error}") from error

    option.callback = parse_quoted
    return command


def _quieten() -> None:
    if os.environ.get("HEART_KEDRO_DEBUG"):
        return
    logging.basicConfig(level=logging.WARNING, format="Warning: %(message)s", force=True)
    # Kedro would repeat our error, and advise flags that caching makes needless.
    for name in ("kedro", "kedro_mlflow"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    logging.getLogger().handlers[0].setLevel(logging.WARNING)
    # Libraries' Python warnings are for their developers; Kedro routes them through this logger.
    logging.captureWarnings(True)
    logging.getLogger("py.warnings").setLevel(logging.ERROR)
