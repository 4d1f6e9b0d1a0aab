"""Where the configuration lives: in a project around the working folder, or in the package."""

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
