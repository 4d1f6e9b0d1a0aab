"""Where the configuration lives: in a project around the working folder, or in the package."""

import tomllib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def packaged_conf() -> Path:
    """The wheel carries conf/ inside the package; a checkout has it two folders up."""
    return _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"


def project_root() -> Path | None:
    """The heart-kedro project that holds the working folder, if any."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        try:
            settings = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))
        except (OSError, ValueError):
            continue
        if settings.get("tool", {}).get("kedro", {}).get("package_name") == "heart_kedro":
            return folder
    return None


def conf_folder() -> Path:
    root = project_root()
    return root / "conf" if root else packaged_conf()


def in_project(path: str) -> str:
    """Make ``path`` absolute from the project's root, or else from the working folder.

    URLs stay.
    """
    if "://" in path and not path.startswith("file://"):
        return path.rstrip("/")
    return (
        (project_root() or Path.cwd()) / Path(path.removeprefix("file://")).expanduser()
    ).as_posix()
