"""The project that ``heart-kedro init`` writes: conf/, and a package for the user's own code."""

import keyword
import re
import shutil
import sys
from importlib.metadata import packages_distributions, version
from pathlib import Path

from heart_kedro.errors import StorageError
from heart_kedro.storage.project import packaged_conf

_PYPROJECT = """\
[tool.kedro]
package_name = "{package}"
project_name = "{package}"
kedro_init_version = "{kedro}"
source_dir = "src"

# Marks this folder as a project for the heart-kedro command.
[tool.heart-kedro]
"""
_PACKAGE = {
    "__init__.py": '''\
"""Your own pipelines, estimators and features."""
''',
    "pipelines/__init__.py": '''\
"""`kedro pipeline create NAME` adds a pipeline here."""
''',
    "cli.py": '''\
"""Gives `kedro run` heart-kedro's early checks and short errors."""

from heart_kedro.cli import cli

__all__ = ["cli"]
''',
    "settings.py": '''\
"""Kedro's project settings. Add hooks of your own after heart-kedro's."""

from heart_kedro import settings

HOOKS = (*settings.HOOKS,)
DISABLE_HOOKS_FOR_PLUGINS = settings.DISABLE_HOOKS_FOR_PLUGINS
CONTEXT_CLASS = settings.CONTEXT_CLASS
CONFIG_LOADER_CLASS = settings.CONFIG_LOADER_CLASS
CONFIG_LOADER_ARGS = settings.CONFIG_LOADER_ARGS
''',
    "pipeline_registry.py": '''\
"""The pipelines that `kedro run --pipeline` can name."""

from kedro.pipeline import Pipeline

from heart_kedro.framework.registry import all_pipelines


def register_pipelines() -> dict[str, Pipeline]:
    """Every experiment in conf, the seven stages, and each folder of pipelines/."""
    return all_pipelines()
''',
}


def write_project(folder: Path) -> str:
    """Returns the name of its package. No file that exists is replaced."""
    if taken := [name for name in ("conf", "pyproject.toml") if (folder / name).exists()]:
        raise StorageError(f"{folder} already has {' and '.join(taken)}. Choose a new folder.")
    package = _package_name(folder.resolve().name)
    files = {
        "pyproject.toml": _PYPROJECT.format(package=package, kedro=version("kedro")),
        ".telemetry": "consent: false\n",
        ".gitignore": "data/\nconf/local/\nmlflow.db*\nmlartifacts/\n.viz/\n__pycache__/\n",
        **{f"src/{package}/{name}": content for name, content in _PACKAGE.items()},
    }
    shutil.copytree(packaged_conf(), folder / "conf", ignore=shutil.ignore_patterns("local"))
    (folder / "conf" / "local").mkdir()
    for name, content in files.items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(content)
    return package


def _package_name(folder: str) -> str:
    """The folder's name, unless that cannot be imported or would hide a library."""
    name = re.sub(r"[^a-z0-9]+", "_", folder.lower()).strip("_")
    taken = {*sys.stdlib_module_names, *packages_distributions(), *keyword.kwlist, "heart_kedro"}
    return name if name.isidentifier() and name not in taken else f"project_{name}".rstrip("_")
