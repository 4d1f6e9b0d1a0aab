"""Where the configuration lives: in a project around the working folder, or in the package."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]


def packaged_conf() -> Path:
    """The wheel carries conf/ inside the package; a checkout has it two folders up."""
    return _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"


def project_root(start: Path | None = None) -> Path | None:
    """The heart-kedro project that holds ``start``, or the working folder, if any."""
    start = start or Path.cwd()
    for folder in (start, *start.parents):
        tools = _tools(folder)
        if tools.get("kedro", {}).get("package_name") == "heart_kedro" or "heart-kedro" in tools:
            return folder
    return None


def source_folders() -> list[str]:
    """Where the user's own modules may lie."""
    root = project_root()
    source = [root / _tools(root).get("kedro", {}).get("source_dir", "src")] if root else []
    return [str(folder) for folder in (*source, Path.cwd())]


def conf_folder() -> Path:
    root = project_root()
    return root / "conf" if root else packaged_conf()


def configured_data_dir() -> str:
    """What a run in this project would use, read without the seconds that Kedro takes to load."""
    root, found = project_root(), "data"
    for env in ("base", os.environ.get("KEDRO_ENV") or "local") if root else ():
        for file in sorted(conf_folder().glob(f"{env}/**/parameters*.y*ml")):
            for line in re.findall(r"^data_dir:.*", file.read_text("utf-8"), re.MULTILINE):
                import yaml

                is_null = yaml.safe_load(line)["data_dir"] is None
                found = "data" if is_null else yaml.load(line, yaml.BaseLoader)["data_dir"]
    return "data" if "${" in found else found


def in_project(path: str, root: Path | None = None) -> str:
    """Make ``path`` absolute from the project's root, or else from the working folder.

    URLs stay.
    """
    if "://" in path and not path.startswith("file://"):
        return path.rstrip("/")
    root = root or project_root() or Path.cwd()
    return (root / Path(path.removeprefix("file://")).expanduser()).as_posix()


def _tools(folder: Path) -> dict[str, Any]:
    try:
        return dict(tomllib.loads((folder / "pyproject.toml").read_text("utf-8")).get("tool", {}))
    except (OSError, ValueError):
        return {}
