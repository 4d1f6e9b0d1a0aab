"""The command that runs experiments."""

import logging
import os
from typing import Any

import click

from heart_kedro.cli.common import Command
from heart_kedro.errors import ParameterError, suggest
from heart_kedro.storage.project import conf_folder


@click.command(
    cls=Command, add_help_option=False, context_settings={"ignore_unknown_options": True}
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
@click.pass_context
def run(ctx: click.Context, arguments: tuple[str, ...]) -> None:
    """Run an experiment. Takes the options of `kedro run`."""
    os.environ.setdefault("KEDRO_LOGGING_CONFIG", str(conf_folder() / "logging.yml"))
    from kedro.framework.cli.project import run as kedro_run
    from kedro.framework.project import configure_project

    with kedro_run.make_context("run", list(arguments), parent=ctx.parent) as inner:
        options = dict(inner.params)
        options["conf_source"] = options["conf_source"] or str(conf_folder())
        configure_project("heart_kedro")
        _quieten()
        names = [*filter(None, [options["pipeline"]]), *options["pipelines"]]
        for name in _checked(names, options):
            inner.invoke(kedro_run, **options | {"pipeline": None, "pipelines": [name]})


def _checked(names: list[str], options: dict[str, Any]) -> list[str]:
    """The pipelines to run in turn, once all their parameters have been found sound."""
    from heart_kedro.framework.configuration import ExperimentConfigLoader
    from heart_kedro.framework.preflight import check_choices
    from heart_kedro.framework.wiring import STAGES
    from heart_kedro.parameters import parse_parameters
    from heart_kedro.storage.versions import DEFAULT_EXPERIMENT

    if options["runner"] not in (None, "SequentialRunner") or options["only_missing_outputs"]:
        raise ParameterError(
            "Leave out --runner and --only-missing-outputs. Nodes already run in parallel "
            "(compute.workers, compute.scheduler) and reuse whatever is unchanged."
        )
    experiments = ExperimentConfigLoader(options["conf_source"], options["env"], options["params"])[
        "parameters"
    ]
    names = [
        DEFAULT_EXPERIMENT if name == "__default__" else name for name in names or ["__default__"]
    ]
    for name in names:
        if name not in (*experiments, *STAGES):
            raise ParameterError(
                f'There is no pipeline "{name}". {suggest(name, [*experiments, *STAGES])}'
            )
        check_choices(parse_parameters(experiments[DEFAULT_EXPERIMENT if name in STAGES else name]))
    return sorted(
        dict.fromkeys(names), key=lambda name: list(STAGES).index(name) if name in STAGES else -1
    )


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
